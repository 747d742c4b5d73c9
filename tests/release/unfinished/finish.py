"""Run in an upgraded demo: finish what `leave.py` left, as its users would, and print what happened as JSON.

With `--whole`, every role also opens its pages, and the timetable runs on to the next week.
"""

import json
import sys
from contextlib import contextmanager
from datetime import date, time
from operator import itemgetter, methodcaller
from pathlib import Path

import django
from django.conf import settings
from django.test.utils import setup_test_environment

DECIDERS = {
    **dict.fromkeys(["withdraw cash", "withdraw shares", "substitute", "accounts"], "aprobador"),
    "limit": "contraloria",
    "general call": "director",
}
DECLINED = ("return", "general call")


def balances():
    from ccvportal.ledger.models import Balance

    return {f"{row.owner} {row.kind} {row.asset}": row.amount for row in Balance.objects.all()}


@contextmanager
def noting(moved, name):
    """Notes the balances that the block changes, and by how much."""
    before = balances()
    yield
    changes = {account: amount - before.get(account, 0) for account, amount in balances().items()}
    moved[name] = {account: change for account, change in changes.items() if change}


def decide(people, requests, moved):
    """Whether each request's page offered its approval, and how the request ended."""
    from ccvportal.common.models import User
    from tests.clients import portal

    User.objects.update(language="en")
    browsers, seen = {name: portal(User.objects.get(username=name)) for name in people}, {}
    for name, number in requests.items():
        who, path = DECIDERS.get(name, "riesgos"), f"approvals/{number}/"
        offered = "Approve and carry out" in browsers[who].get(f"/{path}").text
        with noting(moved, name):
            if name in DECLINED:
                people[who].do(f"{path}decline/", reason="Ya no")
            else:
                people[who].approve(number)
        seen[name] = [offered, people[who].read(path)["state"]]
    return seen


def pay_withdrawals(operator, depository, moved):
    """Staff see to two by hand, and the depository answers the instructions of two more."""
    under_way = depository.rows("feeds/instructions/")
    references = {row["amount"]: row["reference"] for row in under_way}
    with noting(moved, "withdrawals"):
        operator.do("guarantees/withdrawals/2/instruct/")
        for folio in (2, 3):
            operator.do(f"guarantees/withdrawals/{folio}/confirm/", reference=f"IND-{folio}")
        depository.do(f"feeds/instructions/{references['400']}/reject/", reason="Cuenta cerrada")
        depository.do(f"feeds/instructions/{references['9000.00']}/confirm/")
    return {row["amount"]: [row["state"], row["account"]] for row in under_way}


def load_uploads(operator):
    from ccvportal.imports.tasks import sweep

    sweep()
    for number in (2, 4):
        operator.do(f"uploads/{number}/confirm/")
    sweep()
    return [row["state"] for row in operator.rows("uploads/")]


def terms():
    """What the requests that move nothing have changed."""
    from ccvportal.agents.models import Agent, Limit, Suspension
    from ccvportal.market.models import Security
    from ccvportal.rulebook.calendar import business_calendar
    from ccvportal.rulebook.parameters import parameters_on

    home, later = Agent.objects.get(code="AHUEHUETE"), parameters_on(date(2026, 2, 16))
    return {
        "parameters": [later.text(name) for name in ("outage_minutes", "price_jump_threshold", "lee_n")],
        "haircut": Security.objects.get(key="1_MANGO_A").eligibility.latest("pk").haircut,
        "after the 19th": business_calendar().add(date(2026, 2, 19), 1),
        "orders": [home.sweep, home.pay_out_surplus, home.meet_calls],
        "limits": list(Limit.objects.order_by("-pk").values_list("agent__code", "amount")[:2]),
        "suspended": sorted(Suspension.objects.filter(ended_at=None).values_list("agent__code", flat=True)),
        "method": Agent.objects.get(code="CEIBA").limit_methods.get().document.name,
        "listed": sorted(Security.objects.filter(key__contains="NUEVA").values_list("key", flat=True)),
    }


def open_pages(usernames=None):
    """How many pages each set of roles could open. A page that fails raises its error."""
    from ccvportal.common.models import User
    from ccvportal.web.viewer import Viewer
    from tests.clients import portal
    from tests.trust.crawling import crawl

    users = User.objects.filter(username__in=usernames) if usernames else User.objects.order_by("-pk")
    one_each = {frozenset(user.roles): user for user in users}
    opened = {}
    for user in one_each.values():
        _keys, pages = crawl(portal(user), methodcaller("admits", Viewer.of(user)))
        opened[user.username] = len(pages)
    return opened


def states(person, path):
    """In the order of their folios. On PostgreSQL those have gaps, since a preview uses one up."""
    return [row["state"] for row in sorted(person.rows(path), key=itemgetter("folio"))]


def unpaid_trade(operator):
    return operator.rows("trades/", security="1_PERON_B", trade_date="2026-01-29")


def go_on(operator, risk, moved):
    """To Monday morning: past the split and the dividend of Friday, and the cancelled dividend's day."""
    from ccvportal.common.clock import instant
    from ccvportal.demo.world import advance
    from ccvportal.ledger.models import Transfer
    from ccvportal.operations.models import StepFailure

    advance(instant(date(2026, 2, 9), time(9)))
    with noting(moved, "recovery"):
        risk.approve(operator.ask("defaults/1/recoveries/", amount="8000.00", reference="Liquidador"))
    dividends = Transfer.objects.filter(posting__concept="dividend", target_kind="contributions")
    return {
        "failed steps": list(StepFailure.objects.values()),
        "default": operator.read("defaults/1/"),
        "unpaid": unpaid_trade(operator),
        "actions": states(operator, "corporate-actions/"),
        "dividends": list(dividends.values_list("target_owner", "amount")),
        "withdrawals": states(operator, "guarantees/withdrawals/"),
        "balances": balances(),
        "pages": open_pages(["agente", "operador"]),
    }


def main(left, whole):
    from tests.release.unfinished.people import Person

    people = {name: Person(name) for name in ("operador", "riesgos", "indeval", *DECIDERS.values())}
    operator, moved = people["operador"], {}
    seen = {"pages": open_pages() if whole else {}, "opening": balances(), "moved": moved}
    seen["unpaid"] = unpaid_trade(operator)
    seen["penalty"] = next(row["amount"] for row in operator.rows("fails/penalties/") if row["folio"] == 2)
    seen["requests"] = decide(people, left["requests"], moved)
    seen["instructions"] = pay_withdrawals(operator, people["indeval"], moved)
    agent = Person("agente", token=left["token"])
    seen["withdrawals"] = states(agent, "guarantees/withdrawals/")
    seen["uploads"] = load_uploads(operator)
    seen["terms"] = terms()
    seen["later"] = go_on(operator, people["riesgos"], moved) if whole else None
    print(json.dumps(seen, default=str))


if __name__ == "__main__":
    django.setup()
    setup_test_environment()
    settings.API_RATE = 10**9
    main(json.loads(Path(sys.argv[1]).read_text()), "--whole" in sys.argv)
