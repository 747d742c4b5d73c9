"""Schemathesis over the whole OpenAPI document. Its examples are the same on every run."""

import os

import hypothesis
import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from ccvportal.access.tokens import issue_token
from ccvportal.demo import cast
from tests.clients import api
from tests.whole_market import user

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("whole_market")]

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
    checks.positive_data_acceptance,
]
# Made-up keys would find no row, and so never reach the code that reads or changes one.
KEYS = {"day": "2026-01-29", "folio": 1, "code": cast.HOME, "agent": cast.HOME, "key": cast.TRADED[0]}
KEYS |= {"name": "minimum_contribution", "username": "aprobador"}
SEEDED = hypothesis.settings(
    max_examples=int(os.environ.get("CCV_TEST_EXAMPLES", "1")),
    derandomize=True,
    database=None,
    deadline=None,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(hypothesis.HealthCheck),
)


@pytest.fixture
def document():
    """A request would close the connection, and with it the test's transaction."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/schema/?format=json", WSGIHandler())
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def faults_of(operation, token):
    names = [parameter.name for parameter in operation.path_parameters]
    keys = {name: KEYS[name] for name in names} if names and KEYS.keys() >= set(names) else None
    faults = []

    @SEEDED
    @hypothesis.given(case=operation.as_strategy(**({"path_parameters": keys} if keys else {})))
    def send(case):
        with transaction.atomic():
            response = case.call(headers={"Authorization": f"Bearer {token}", "Host": "testserver"})
            transaction.set_rollback(True)
        try:
            case.validate_response(response, checks=CHECKS)
        except BaseExceptionGroup as failures:
            faults.append((operation.label, response.text[:300], [str(each) for each in failures.exceptions]))

    send()
    return faults


@pytest.mark.parametrize("name", ["agente", "operador"])
def test_no_server_error_and_no_departure_from_the_schema(name, document):
    who = user(name)
    token = issue_token(name, who, "schema", scopes=("read", "write"))
    operations = [each.ok() for each in document.get_all_operations()]
    # The others answer 403 whatever is sent, as test_every_route.py shows.
    words = [*who.roles, "Needs no token"]
    open_to_it = [op for op in operations if any(word in op.definition.raw["description"] for word in words)]
    assert len(open_to_it) > 100
    assert [fault for operation in open_to_it for fault in faults_of(operation, token)] == []


def test_what_no_database_can_hold_is_refused():
    client = api(user("agente"))
    for text in ("a\\u0000b", "a\\ud800b"):
        body = f'{{"amount": "1.00", "reference": "{text}"}}'
        answer = client.post("/api/v1/guarantees/deposits/new/", body, content_type="application/json")
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (409, "reference")
    assert client.get("/api/v1/trades/?security=%00").status_code == 409
    assert client.get("/api/v1/agents/a%00b/").status_code == 404
    assert client.get(f"/api/v1/fails/cash-settlements/{2**63}/").status_code == 404
