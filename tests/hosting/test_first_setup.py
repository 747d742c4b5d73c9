from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from ccvportal.common.models import Installation, User
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import first_setup
from ccvportal.rulebook.parameters import parameters_on
from tests import builders
from tests.builders import at, stamp
from tests.clients import api, portal
from tests.processes import SAFE_SETTINGS

pytestmark = pytest.mark.django_db

MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)


@pytest.fixture
def init(monkeypatch):
    for name, value in SAFE_SETTINGS.items():
        monkeypatch.setenv(name, value)

    def run(**options):
        call_command("init", stdout=(output := StringIO()), **options)
        return output.getvalue()

    return run


@pytest.fixture
def loaded():
    """Everything but the parameters."""
    Installation.objects.create()
    builders.user("olga", "operations")
    builders.user("raul", "risk")
    builders.agent("ALFA")
    builders.bar(builders.security(), "2025-02-28", 50)
    builders.rate("TIIE28", "2025-02-28", "9.5")


def confirm_defaults():
    values = {each.name: each.default_on(MONDAY) for each in first_setup.unconfirmed(MONDAY)}
    first_setup.confirm_parameters(stamp("07:00"), values, "Board minute 1")


def test_init_makes_one_administrator_whose_link_works(init, client):
    link = next(
        word for word in init(username="ada", email="ada@example.com").split() if "invitation" in word
    )
    assert client.get(link).status_code == 200
    assert User.objects.get().roles == ["ccv_administrator"]
    assert first_setup.under_way()
    assert parameters_on(MONDAY).text("loan_premium_cap") == "penalty"
    with pytest.raises(Refusal, match="already holds data"):
        init(username="eve", email="eve@example.com")


def test_init_with_bad_input_can_be_run_again(init):
    with pytest.raises(CommandError, match="Give --email"):
        init(username="ada")
    with pytest.raises(Refusal):
        init(username="ada", email="not an address")
    assert "invitation" in init(username="ada", email="ada@example.com")


def test_set_up_cannot_end_with_something_missing():
    Installation.objects.create()
    with pytest.raises(Refusal, match="risk, Agents, Securities, Prices, Rates, Assumed parameters"):
        first_setup.finish(stamp("07:00"), MONDAY)


def test_finishing_starts_the_timetable_and_the_notice_periods(loaded):
    confirm_defaults()
    assert not Installation.current().enforces_notice
    first_setup.finish(stamp("07:59"), MONDAY)
    assert Installation.current().started_on == MONDAY
    assert Installation.current().enforces_notice
    with pytest.raises(Refusal, match="Set-up is over"):
        first_setup.confirm_parameters(stamp(), {"margin_flat_rate": "0.01"}, "too late")


@pytest.mark.parametrize("first_day", [MONDAY, date(2025, 3, 8), date(2025, 3, 17), date(9999, 12, 31)])
def test_the_first_day_is_a_near_business_day_that_has_not_opened(loaded, first_day):
    confirm_defaults()
    assert first_setup.earliest_start(at("08:00")) == TUESDAY
    with pytest.raises(Refusal, match="from 2025-03-04"):
        first_setup.finish(stamp("08:00"), first_day)


def test_parameters_are_confirmed_by_two_people(loaded):
    olga, raul = (api(User.objects.get(username=name)) for name in ("olga", "raul"))
    bad = olga.post("/api/v1/setup/parameters/", {"margin_flat_rate": "a quarter", "source": "Minute 1"})
    assert (bad.status_code, "margin_flat_rate" in bad.text) == (409, True)
    asked = olga.post("/api/v1/setup/parameters/", {"margin_flat_rate": "0.3", "source": "Minute 1"})
    assert parameters_on(date.max).is_assumed("margin_flat_rate")
    assert raul.post(f"/api/v1/approvals/{asked.json()['approval']}/approve/").status_code == 200
    parameters = parameters_on(date.max)
    assert (parameters.text("margin_flat_rate"), parameters.is_assumed("margin_flat_rate")) == ("0.3", False)
    assert parameters.is_assumed("minimum_contribution")
    missing = [item["name"] for item in olga.get("/api/v1/setup/").json()["checklist"] if not item["done"]]
    assert missing == ["accounts", "balances", "parameters"]


def test_agents_have_no_part_in_set_up(loaded):
    client = portal(builders.user("ana", "administrator", agent=builders.agent("BETA")))
    assert client.get("/setup/").status_code == 403
    assert client.post("/setup/finish/", {"first_day": "2025-03-04"}).status_code == 403
