"""Run in a restored database: read each request, decide those that wait, and print what happened as JSON."""

import json
import sys
from pathlib import Path

import django
from django.conf import settings
from django.test.utils import setup_test_environment

ENGLISH = {"Accept-Language": "en"}
APPROVERS = {"withdrawal": "abel", "haircut": "raul", "method": "raul", "orders": "raul"}


def effects():
    from ccvportal.agents.models import Agent
    from ccvportal.ledger.accounts import Account
    from ccvportal.ledger.balances import balance
    from ccvportal.market.models import Security
    from guarantees.models import Withdrawal

    beta, acme = Agent.objects.get(code="BETA"), Security.objects.get(key="1_ACME_A")
    return {
        "withdrawals": list(Withdrawal.objects.order_by("folio").values_list("agent__code", "amount")),
        "haircuts": list(acme.eligibility.values_list("haircut", "author")),
        "methods": list(beta.limit_methods.values_list("document__name", "document__stored_by")),
        "sweep": beta.sweep,
        "pool": balance(Account("CCV", "pool")),
    }


def main(requests):
    from ccvportal.common.models import User
    from tests.clients import api, portal

    User.objects.update(language="en")
    people = {user.username: user for user in User.objects.all()}
    auditor = api(people["aurora"])
    seen = {"read": {}, "pages": {}, "states": {}}
    for name, request in requests.items():
        path = f"/approvals/{request['number']}/"
        seen["read"][name] = auditor.get(f"/api/v1{path}", headers=ENGLISH).json()
        decider = people[APPROVERS.get(name, "raul") if request["state"] == "waiting" else "aurora"]
        seen["pages"][name] = portal(decider).get(path).text
        if name in APPROVERS:
            api(decider).post(f"/api/v1{path}approve/")
        elif request["state"] == "waiting":
            api(decider).post(f"/api/v1{path}decline/", {"reason": "Not today"})
        seen["states"][name] = auditor.get(f"/api/v1{path}").json()["state"]
    print(json.dumps(seen | {"effects": effects()}))


if __name__ == "__main__":
    django.setup()
    setup_test_environment()
    settings.SECOND_FACTOR_REQUIRED = False
    main(json.loads(Path(sys.argv[1]).read_text()))
