"""Articles 801 and 802. Today is 3 March 2025, so a month's notice ends on 3 April."""

from datetime import date

import pytest

from ccvportal.billing import tariffs
from ccvportal.billing.models import TariffResolution
from ccvportal.billing.statements import issue_due_statements, month_charges
from ccvportal.common.models import Notice
from ccvportal.rulebook.parameters import parameters_on, set_parameter
from tests import builders
from tests.builders import stamp
from tests.clients import api, portal
from tests.registry.applicants import refused
from tests.small_market import Market

pytestmark = pytest.mark.django_db
TODAY, APRIL_3, MAY = date(2025, 3, 3), date(2025, 4, 3), date(2025, 5, 1)
DECISION = {"approved_on": TODAY, "minute": "Acta 7", "effective_from": APRIL_3}


@pytest.fixture
def nova():
    builders.install("demo")
    return builders.agent("NOVA", sponsors=[builders.agent("ALFA")])


def added(month):
    return [(agent, line.amount) for agent, line in month_charges(month) if line.concept == "added"]


@pytest.mark.article("802")
def test_a_tariff_holds_only_a_month_after_the_director_general_announces_it(nova, client):
    board, director = builders.user("board", "board"), builders.user("dg", "director_general")
    body = {"tariff": "fee_sponsorship", "value": "3,000.00", **DECISION}
    assert api(director).post("/api/v1/fees/resolutions/new-tariff/", body).status_code == 403
    assert api(board).post("/api/v1/fees/resolutions/new-tariff/", body).status_code == 200
    assert parameters_on(MAY).integer("fee_sponsorship") == 2_000_00
    assert client.get("/api/v1/public/tariffs/").json()["announced"] == []
    assert Notice.objects.get(kind="tariff.approved").recipient == "director_general"

    builders.install("demo", "2025-03-10 09:00")
    announce, feed = "/fees/resolutions/T-00001/announce/", api(director)
    assert announce in portal(director).get("/fees/resolutions/").text
    page = portal(director).get(announce).text
    assert all(each in page for each in ("$2,000.00", "$3,000.00", 'value="2025-04-10"'))
    codes = [
        feed.post(f"/api/v1{announce}", {"effective_from": f"2025-04-{day}"}).json().get("code")
        for day in ("02", "09", "10", "10")
    ]
    assert codes == ["before_approval", "notice_period", None, "not_available"]
    told = Notice.objects.get(kind="tariff.announced", audience="agents").text
    assert "holds from 2025-04-10, and is charged from 2025-05-01" in told
    (change,) = client.get("/api/v1/public/tariffs/").json()["announced"]
    assert (change["value"], change["resolution"]) == ("$3,000.00", "T-00001")
    builders.install("demo", "2025-03-03 09:00")
    issue_due_statements(stamp("2025-06-02 16:30"))
    assert [row.fees for row in nova.statements.order_by("id")] == [2_000_00, 2_000_00, 3_000_00]


@pytest.mark.article("802")
def test_staff_change_a_tariff_only_until_the_safeguard_is_adopted(nova):
    set_parameter(stamp(), "fee_certificate", "200", APRIL_3, "Acta 6")
    builders.parameters(tariff_approval="board")
    with refused("needs_the_board"):
        set_parameter(stamp(), "fee_certificate", "300", APRIL_3, "Acta 7")
    set_parameter(stamp(), "vat_rate", "0.17", APRIL_3, "The law")
    page = portal(builders.user("ops", "operations")).get("/parameters/fee_certificate/").text
    assert "fee_certificate/change/" not in page
    tariffs.announce(stamp(), tariffs.approve_tariff(stamp(), "fee_certificate", "300", **DECISION), APRIL_3)
    assert parameters_on(APRIL_3).integer("fee_certificate") == 300_00


@pytest.mark.article("801")
def test_an_added_concept_is_billed_to_its_payers_until_its_tariff_is_zero(nova, client):
    body = {"name": "Conexión FIX", "amount": "750", "basis": "month", "payers": "non_clearing", **DECISION}
    api(builders.user("board", "board")).post("/api/v1/fees/resolutions/new-concept/", body)
    first = TariffResolution.objects.get()
    assert added(MAY) == []
    tariffs.announce(stamp(), first, APRIL_3)
    end = tariffs.approve_tariff(stamp(), first.concept, "0", TODAY, "Acta 8", date(2025, 6, 1))
    tariffs.announce(stamp(), end, end.effective_from)
    issue_due_statements(stamp("2025-07-01 16:30"))
    # March to June: the contract's 2,000, and 750 more in May alone. (2,000 + 750) × 1.16 = 3,190.
    assert [row.total for row in nova.statements.order_by("id")] == [2_320_00, 2_320_00, 3_190_00, 2_320_00]
    assert added(MAY) == [(nova.pk, 750_00)]
    builders.install("demo", "2025-05-05 09:00")
    assert "$750.00 · Each month · Non-clearing agents" in client.get("/public/tariffs/").text


@pytest.mark.article("801")
def test_a_concept_can_go_by_the_amount_traded_or_by_the_year():
    market = Market("ALFA", "BETA", cycle_times="15:30")
    march = {**DECISION, "effective_from": date(2025, 3, 1)}
    for name, basis, value in (("Vigilancia", "million", "12.50"), ("Cuota anual", "year", "900")):
        row = tariffs.approve_concept(stamp(), name, basis, "all", value, **march)
        tariffs.announce(stamp(), row, row.effective_from)
    market.trade("ALFA", "BETA", 1234, "100")
    market.run("09:30")
    # 123,400 × 12.50 ÷ 1,000,000 = 1.5425.
    assert [amount for _agent, amount in added(date(2025, 3, 1))] == [1_54, 1_54]
    assert [amount for _agent, amount in added(date(2026, 1, 1)) if amount] == [900_00, 900_00]


@pytest.mark.parametrize(
    ("name", "value", "changes", "code"),
    [
        ("vat_rate", "0.1", {}, "not_a_tariff"),
        ("fee_certificate", "x", {}, "bad_value"),
        ("fee_certificate", "1", {"approved_on": date(2025, 3, 4)}, "future_date"),
        ("fee_certificate", "1", {"effective_from": date(2025, 4, 2)}, "notice_period"),
        ("fee_certificate", "1", {"effective_from": date(2052, 4, 3)}, "distant_date"),
    ],
)
def test_a_resolution_that_cannot_be_is_refused(nova, name, value, changes, code):
    with refused(code):
        tariffs.approve_tariff(stamp(), name, value, **DECISION | changes)


def test_a_withdrawn_resolution_frees_its_name_and_cannot_be_announced(nova):
    first = tariffs.approve_concept(stamp(), "Conexión", "month", "all", "7500", **DECISION)
    with refused("concept_exists"):
        tariffs.approve_concept(stamp(), "CONEXIÓN", "month", "all", "750", **DECISION)
    with refused("resolution_pending"):
        tariffs.approve_tariff(stamp(), first.concept, "750", **DECISION)
    tariffs.withdraw(stamp(), first, "It was 750")
    with refused("already_decided"):
        tariffs.announce(stamp(), first, APRIL_3)
    assert tariffs.approve_concept(stamp(), "Conexión", "month", "all", "750", **DECISION).number == "T-00002"


@pytest.mark.article("801")
def test_a_yearly_concept_is_announced_as_charged_from_the_next_january(nova):
    row = tariffs.approve_concept(stamp(), "Cuota anual", "year", "all", "900", **DECISION)
    tariffs.announce(stamp(), row, APRIL_3)
    assert "charged from 2026-01-01" in Notice.objects.get(kind="tariff.announced", audience="agents").text
