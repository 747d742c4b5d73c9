"""A credit that the depository takes back counts once, in whatever order its messages come."""

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.interchange.depository.advices.remedies import Remedy, apply_remedy
from ccvportal.interchange.depository.advices.reversals import identify, open_reversals
from ccvportal.interchange.models import Receipt
from ccvportal.operations.checks import faults
from guarantees.models import Call, Charge
from tests import builders
from tests.inflows.notifications import advise, credit, reversal
from tests.instructions.stage import linked_market, paid_out

pytestmark = pytest.mark.usefixtures("db")
SAME_PAYMENT = {"references": "<EndToEndId>E1</EndToEndId>"}


def test_a_reversal_is_taken_back_once_and_what_is_gone_is_charged():
    market = linked_market()
    advise(market, credit("A", 100, **SAME_PAYMENT), credit("K", 100))
    for name, reference in (("M2", "R1"), ("M3", "R1"), ("M4", "R2")):
        advise(market, reversal(reference, 100, **SAME_PAYMENT), name=name)
    advise(market, credit("A", 100, **SAME_PAYMENT), name="M5")
    # R2 may be a second message about the one reversal, so it takes nothing and waits for a person.
    (doubtful,) = open_reversals()
    assert (market.has("ALFA"), doubtful.advice.reference) == (100_00, "R2")
    with pytest.raises(Refusal, match="cannot be applied"):
        apply_remedy(market.stamp, doubtful, Remedy.BEAR, "No")
    apply_remedy(market.stamp, doubtful, Remedy.DISMISS, "A copy")

    # Before its credit; and of one in suspense, and of one that waits for its day.
    advise(market, reversal("B", 7))
    advise(market, credit("B", 7), credit("S", 8, "QUIEN"), credit("F", 9, value="2025-03-04"))
    advise(market, reversal("S", 8, "QUIEN"), reversal("F", 9))
    assert (market.has("ALFA"), market.has("CCV", kind="suspense"), list(open_reversals())) == (100_00, 0, [])
    assert Receipt.objects.filter(state="reversed").count() == 4

    # A part of a credit is taken back once a person has said of which.
    advise(market, credit("P", 50), reversal("P", 20))
    identify(
        market.stamp, open_reversals().get(), Receipt.objects.get(reference="P", state="credited"), "Its part"
    )
    assert (market.has("ALFA"), Receipt.objects.filter(state="reversed").count()) == (130_00, 4)

    # 70 of K have been paid out. The capital advances them, and ALFA's excess repays it.
    paid_out(market, "ALFA", 100)
    advise(market, reversal("K", 100))
    (task,) = open_reversals()
    assert (market.has("ALFA"), task.outstanding) == (0, 70_00)
    builders.credit("CCV", "capital", 100)
    before = market.has("ALFA", kind="contributions")
    apply_remedy(market.stamp, task, Remedy.CHARGE, "It was paid out")
    assert (before - market.has("ALFA", kind="contributions"), market.has("CCV", kind="capital")) == (
        70_00,
        100_00,
    )
    assert (Charge.objects.get().paid, list(open_reversals()), faults()) == (70_00, [], [])


@pytest.mark.soak
def test_collateral_that_is_taken_back_is_called_again_at_once():
    market = linked_market(minimum_contribution=10_000_500)
    advise(market, credit("A", 500), to="contributions")
    market.run("09:30")
    assert not Call.objects.open().filter(agent=market["ALFA"]).exists()
    advise(market, reversal("A", 500), to="contributions")
    assert Call.objects.open().filter(agent=market["ALFA"]).exists()
