from datetime import date

import pytest

from ccvportal.common.models import User
from ccvportal.market.models import LastTrade
from ccvportal.web.models import Approval
from ccvportal.web.routes import url
from settlement.corporate_actions.schedule import announce_dividend
from settlement.fails.cash_settlement.tenders import record_tender_offer
from settlement.models import CashSettlement, CorporateAction
from tests import builders
from tests.clients import api, portal
from tests.corporate_actions.stage import TUESDAY, WEDNESDAY, acme, split
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def approve(user):
    return api(user).post(f"/api/v1/approvals/{Approval.objects.latest('pk').number}/approve/", {})


def test_an_agent_sees_only_its_own_part_of_a_corporate_action():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    split = {"security": ACME, "new": 2, "old": 1, "effective_on": "2025-03-04", "source": "Notice 1"}
    assert (
        api(builders.user("ana", "operations")).post("/api/v1/corporate-actions/splits/", split).status_code
        == 202
    )
    approve(builders.user("luis", "risk"))
    stage.run("2025-03-04 08:00")
    alfa = api(builders.user("alfa", "viewer", agent=stage["ALFA"]))
    rows = alfa.get(f"/api/v1/corporate-actions/{CorporateAction.objects.get()}/entitlements/").json()[
        "results"
    ]
    assert [(row["agent"], row["place"], row["shares_after"]) for row in rows] == [("ALFA", "buy", 200)]


def asked(user, path, values):
    """Ask for it, and return the page that the second person reads."""
    answer = api(user).post(f"/api/v1/{path}", values)
    assert answer.status_code == 202, answer.json()
    luis = User.objects.filter(username="luis").first() or builders.user("luis", "risk")
    return portal(luis).get(f"/approvals/{Approval.objects.latest('pk').number}/").content.decode()


def test_a_split_of_last_year_is_questioned_shown_with_its_effect_and_reversed_by_two_people():
    stage, ana = Stage(), builders.user("ana", "operations")
    stage.trade("VEND", "ALFA", 1000, "10", term=2)
    LastTrade.objects.all().delete()
    builders.bar(acme(), "2024-03-01", "10")
    terms = {"security": ACME, "new": 2, "old": 1, "effective_on": "2024-03-04", "source": "Notice 1"}
    refused = api(ana).post("/api/v1/corporate-actions/splits/", terms)
    assert (refused.status_code, "implausible_terms" in refused.content.decode()) == (409, True)
    # 1% of 10,000; then a loss of 5,000 and 1% of 5,000.
    page = asked(ana, "corporate-actions/splits/", {**terms, "confirmed": True})
    for words in ("is not in the future", "10.00 → 5.00", "ALFA · Requirement", "$100.00 → $5,050.00"):
        assert words in page
    approve(luis := User.objects.get(username="luis"))
    path = f"corporate-actions/{CorporateAction.objects.get()}/"
    assert f"/{path}reverse/" in portal(ana).get(f"/{path}").content.decode()
    page = asked(ana, f"{path}reverse/", {"reason": "It is for this year"})
    assert ("5.00 → 10.00" in page, "$5,050.00 → $100.00" in page) == (True, True)
    assert CorporateAction.objects.get().state == "applied"
    approve(luis)
    saved = api(ana).get(f"/api/v1/{path}").json()
    assert (saved["state"], saved["reason"]) == ("reversed", "It is for this year")
    assert f"/{path}reverse/" not in portal(ana).get(f"/{path}").content.decode()


def test_the_second_person_sees_each_agents_shares_and_cash():
    stage, ana = Stage(), builders.user("ana", "operations")
    stage.trade("VEND", "ALFA", 25, "10")
    builders.credit("DEUD", "contributions", 18, ACME)
    terms = {"security": ACME, "source": "Notice 1"}
    page = asked(
        ana, "corporate-actions/splits/", {**terms, "new": 3, "old": 1, "effective_on": "2025-03-05"}
    )
    assert all(words in page for words in ("VEND · Sale", "25 → 75", "18 → 54", "10.00 → 3.333333"))
    days = {"record_date": "2025-03-04", "paid_on": "2025-03-06"}
    page = asked(ana, "corporate-actions/dividends/", {**terms, **days, "per_share": "0.50"})
    assert all(words in page for words in ("5.00%", "DEUD · Contributions fund", "Collects $9.00"))
    dividend = announce_dividend(stage.stamp, acme(), TUESDAY, date(2025, 3, 6), 500_000, "Notice 2")
    reverse = split(stage, WEDNESDAY, 1, 10)
    stage.run("2025-03-05 08:00")
    # 25 x 0.50, and then half a share at 100.00.
    assert "Pays $12.50 → Nothing" in asked(
        ana, f"corporate-actions/{dividend}/cancel/", {"reason": "Withdrawn"}
    )
    assert "Pays $50.00" in asked(ana, f"corporate-actions/{reverse}/fractions/", {"price": "100"})
    # Only staff are told what stands in a reversal's way, since it names other agents.
    alfa = builders.user("alfa", "viewer", agent=stage["ALFA"])
    stage.deliver("VEND", 2)
    stage.pay_in("ALFA", 250)
    stage.run("2025-03-05 08:30")
    pages = [portal(user).get(f"/corporate-actions/{reverse}/").content.decode() for user in (ana, alfa)]
    assert ["2 restated shares of VEND have settled" in page for page in pages] == [True, False]
    assert "/reverse/" not in pages[0]


@pytest.mark.parametrize("stored_as", ["command", "form"])
def test_a_request_for_shares_does_not_outlive_a_split(stored_as):
    stage = Stage()
    builders.credit("ALFA", "contributions", 100, ACME)
    clerk, approver = (builders.user(role, role, agent=stage["ALFA"]) for role in ("operator", "approver"))
    terms = {"fund": "contributions", "security": ACME, "quantity": 100}
    answer = api(clerk).post(f"/api/v1{url('withdraw-collateral')}", terms)
    assert answer.status_code == 202, answer.json()
    if stored_as == "form":  # As release 1.0.0 left it, once migrated.
        entries = {name: [str(value)] for name, value in terms.items()}
        Approval.objects.update(command="", arguments={}, address=url("withdraw-collateral"), entries=entries)
    split(stage, TUESDAY, 2, 1)
    stage.run("2025-03-04 08:00")
    assert "has been split since" in approve(approver).content.decode()
    assert stage.has("ALFA", ACME, "contributions") == 200


def test_after_a_split_a_fails_rows_pair_new_shares_with_new_prices():
    stage, ana = (
        Stage(extraordinary_days_domestic=1, penalty_factor_late=3),
        builders.user("ana", "operations"),
    )
    stage.trade("VEND", "ALFA", 100, "10")
    record_tender_offer(stage.stamp, acme(), 11_000_000)
    builders.bar(acme(), "2025-03-04", "10")
    builders.bar(acme(), "2025-03-05", "5")
    split(stage, WEDNESDAY, 2, 1)
    stage.run("2025-03-06 09:00")

    def rows(path, *keys):
        found = api(ana).get(f"/api/v1/fails/{path}/").json()
        return {tuple(float(row[key]) for key in keys) for row in found.get("results") or found["bars"]}

    assert rows("cash-settlements/by-folio", "shares", "trade_price") == {(200, 5)}
    assert rows("penalties/by-folio", "shares", "trade_price") == {(200, 5)}
    assert rows(f"cash-settlements/{CashSettlement.objects.get()}", "close") == {(5,)}
    assert rows("tender-offers", "price", "price_now") == {(11, 5.5)}
