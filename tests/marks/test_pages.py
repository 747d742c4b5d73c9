import pytest

from ccvportal.common import clock
from ccvportal.market.models import Bar
from guarantees.models import Determination, Yield
from tests import builders as make
from tests.clients import api, portal
from tests.market.test_feed_pages import feed
from tests.marks.guarded_market import GuardedMarket
from tests.small_market import ACME

pytestmark = pytest.mark.django_db
MARK = f"/api/v1/securities/{ACME}/mark/"


def approved(answer, by):
    assert answer.status_code == 202, answer.json()
    assert by.post(f"/api/v1/approvals/{answer.json()['approval']}/approve/").status_code == 200


def test_staff_see_what_a_held_price_would_do_and_every_mark_opens_to_what_set_it():
    market = GuardedMarket(margin=300_000)
    rita, ana = make.user("rita", "risk"), make.user("ana", "viewer", agent=market["ALFA"])
    staff, second, agent = api(rita), api(make.user("olga", "operations")), api(ana)
    market.run("09:00")
    first = market.trade("BETA", "ALFA", 100_000, "10")
    market.run("09:35")
    odd = market.trade("GAMA", "DELTA", 1, "100")

    (row,) = staff.get("/api/v1/marks/held/?show=waiting").json()["results"]
    assert (row["id"], row["round_lot"], row["state"]) == (odd.pk, False, "waiting")
    effect = {each["agent"]: each for each in staff.get(f"/api/v1/marks/held/{odd.pk}/").json()["effect"]}
    # At 100, BETA's sale carries 25% of 10,000,000 and a loss of 9,000,000. ALFA's gain covers its risk.
    assert [effect["BETA"][f"{name}_after"] for name in ("requirement", "collateral", "excess", "call")] == [
        "11500000.00",
        "300000.00",
        "0.00",
        "11200000.00",
    ]
    assert (effect["ALFA"]["excess_before"], effect["ALFA"]["excess_after"]) == ("50000.00", "300000.00")
    assert "/marks/held/?show=waiting" in portal(rita).get("/console/").text
    assert "$11,200,000.00" in portal(rita).get(f"/marks/held/{odd.pk}/").text
    assert market.mark() == 10

    assert staff.post(f"/api/v1/marks/held/{odd.pk}/accept/", {"note": "GAMA confirmed"}).status_code == 200
    assert staff.post(f"/api/v1/marks/held/{odd.pk}/dismiss/").status_code == 409
    assert "if it is accepted" not in portal(rita).get(f"/marks/held/{odd.pk}/").text
    seen = staff.get(MARK).json()
    assert (seen["source"], seen["trade"], seen["author"]) == ("accepted", odd.key, "rita")
    seen = agent.get(MARK).json()
    assert (seen["source"], seen["quantity"], seen["trade"], seen["reason"]) == ("accepted", 1, None, None)
    assert not {"GAMA", "DELTA"} & set(portal(ana).get(MARK.removeprefix("/api/v1")).text.split())
    assert [each["security"] for each in agent.get("/api/v1/marks/?show=drifted").json()["results"]] == [ACME]

    # The determination of 09:30 still opens to the trade that it used.
    folio = Determination.objects.get().folio
    positions = portal(ana).get(f"/guarantees/requirements/ALFA/{folio}/positions/").text
    assert f"/securities/{ACME}/mark/?determination={folio}" in positions
    assert staff.get(f"{MARK}?determination={folio}").json()["trade"] == first.key

    asked = staff.post(f"{MARK}override/", {"price": "10.20", "reason": "A slip"})
    assert market.mark() == 100
    approved(asked, second)
    assert (market.mark(), agent.get(MARK).json()["holds_until"][11:16]) == (10.2, "15:00")
    approved(staff.post(f"{MARK}lift/", {"reason": "It was right"}), second)
    assert market.mark() == 100

    hours = {"date": "2025-03-03", "opens": "08:30", "closes": "12:00", "source": "Notice"}
    approved(staff.post("/api/v1/calendar/hours/new/", hours), second)
    days = agent.get("/api/v1/calendar/hours/").json()["results"]
    assert [day["closes"][11:16] for day in days[:2]] == ["12:00", "15:00"]

    clock.simulate(make.at("12:00"))
    bmv, indeval = feed("BMV"), feed("indeval", "depository")
    assert bmv("prices", prices=[{"security": ACME, "close": "99"}]) == {"waiting": 1}
    assert bmv("securities", securities=[{"security": ACME, "market": "foreign"}]) == {"waiting": 1}
    assert indeval("yield", amount="500000.00") == {"waiting": 1}
    waiting = {each["kind"]: each["folio"] for each in staff.get("/api/v1/prices/fed/").json()["results"]}
    assert "$500,000.00" in portal(rita).get("/prices/fed/").text
    assert staff.post(f"/api/v1/prices/fed/{waiting['close']}/accept/").status_code == 200
    assert staff.post(f"/api/v1/prices/fed/{waiting['security']}/dismiss/").status_code == 200
    approved(staff.post(f"/api/v1/prices/fed/{waiting['yield']}/accept/"), second)
    assert (market.mark(), agent.get(MARK).json()["source"], Bar.objects.count()) == (99, "close", 2)
    assert Yield.objects.get().amount == 500_000_00
    assert bmv("securities", securities=[{"security": ACME, "market": "foreign"}]) == {"refused": 1}
