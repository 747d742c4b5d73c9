"""The link's page says what needs a person, and two people do each thing from it."""

from ccvportal.common import clock
from ccvportal.custody.models import Expectation
from ccvportal.hosting.metrics import Metrics
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import CAPITAL
from ccvportal.operations.checks import faults
from guarantees.collateral.deposits import fund_own_account
from tests import builders
from tests.api_rows import approve, post
from tests.clients import api, portal
from tests.inflows.notifications import advise, credit, reversal
from tests.instructions.stage import linked_market, paid_out


def test_staff_clear_the_link_from_its_page(db):
    market = linked_market()
    ana = builders.user("ana", "operations")
    program, browser = api(ana), portal(ana)
    fund_own_account(market.stamp, CAPITAL, 500_00)
    Expectation.objects.update(due_on=builders.LONG_AGO)
    advise(market, credit("A", 70, "QUIEN"), credit("B", 30), credit("B", 31), credit("U", 1, currency="USD"))
    advise(market, reversal("R", 30), credit("F", 5, value="2025-03-05"))
    paid_out(market, "ALFA", 10)

    def to_do():
        link = program.get("/api/v1/depository/").json()
        return link, {row["matter"]: row["count"] for row in link["matters"] if row["count"]}

    link, matters = to_do()
    assert matters == {"reversed_credits": 1, "suspense": 2, "unusable": 1, "overdue_expectations": 1}
    assert (link["queued"], link["expected"], link["value_dated"]) == (1, 1, 1)
    assert link["last_heard"].startswith(str(clock.today()))
    gauge = next(each for each in Metrics().collect() if each.name == "ccv_depository_to_do")
    assert {each.labels["matter"]: each.value for each in gauge.samples if each.value} == matters

    folios = {(row.reference, row.amount): row.folio for row in Receipt.objects.all()}
    awaited, task = (
        f"expectations/{Expectation.objects.get().pk}/",
        f"reversed-credits/{Reversal.objects.get().pk}/",
    )
    for path in ("depository/", "console/"):
        assert "/expectations/?show=overdue" in browser.get(f"/{path}").text
    for path in (awaited, f"{awaited}match/", task, f"{task}identify/", f"receipts/{folios['U', 0]}/"):
        assert browser.get(f"/{path}").status_code == 200

    post(program, f"receipts/{folios['U', 0]}/dismiss/", reason="Not ours")
    for path, values in (
        (f"receipts/{folios['B', 31_00]}/duplicate/", {}),
        (f"{awaited}match/", {"advice": folios["A", 70_00]}),
        (f"{awaited}write-off/", {"bearer": "account"}),
        (f"{task}identify/", {"credit": folios["B", 30_00]}),
        (f"{task}remedy/", {"remedy": "bear"}),
    ):
        approve(post(program, path, reason="The statement says so", **values))
    # Of the capital's 500 only 70 came, and it bore the 10 that ALFA had been paid of the reversed 30.
    assert (market.has("CCV", kind="capital"), market.has("CCV", kind="suspense"), market.has("ALFA")) == (
        60_00,
        0,
        0,
    )
    assert (to_do()[1], faults()) == ({}, [])
