"""Terms that look like a slip are questioned, and what was applied by mistake is reversed."""

from datetime import date

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.interchange.depository.advices.suspense import assign_advice
from ccvportal.interchange.depository.receipts import Arrival, receive_advices
from ccvportal.interchange.models import Receipt
from ccvportal.market.models import LastTrade
from ccvportal.market.prices import marks
from ccvportal.replay.outstanding import outstanding
from guarantees.models import Call
from settlement.corporate_actions.schedule import announce_dividend, record_fraction_price, reverse_action
from settlement.cycles.early_deliveries import deliver_early
from settlement.cycles.holds import hold
from settlement.cycles.pay_outs import pay_out
from settlement.fails.loans.offers import offer_loan
from settlement.models import CorporateAction, Loan
from tests import builders
from tests.corporate_actions.stage import THURSDAY, TUESDAY, WEDNESDAY, acme, nets, open_on, split
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = [pytest.mark.usefixtures("sound_books"), pytest.mark.article("376")]


def refusal_of(act, *arguments, **terms):
    with pytest.raises(Refusal) as raised:
        act(*arguments, **terms)
    return raised.value


def test_terms_that_look_like_a_slip_are_named_and_pass_once_confirmed():
    stage = Stage()
    for day, close in (
        ("2024-03-01", "100"),
        ("2024-03-05", "101"),
        ("2024-06-03", "50"),
        ("2025-02-28", "10"),
    ):
        builders.bar(acme(), day, close)

    def dividend(record, paid, per_share, **terms):
        return announce_dividend(stage.stamp, acme(), record, paid, per_share, "Notice", **terms)

    far = date(2026, 3, 4)
    for act, terms, words in (
        (
            split,
            (stage, date(2024, 3, 4), 2, 1),
            "went from 100.00 to 101.00 on that day; this split would give 50.00",
        ),
        (split, (stage, far, 2, 1), "2026-03-04 is 366 days from now"),
        (split, (stage, TUESDAY, 1, 21), "beyond 20 to 1"),
        (split, (stage, TUESDAY, 20, 1), "from 10.00 to 0.50"),
        (dividend, (TUESDAY, WEDNESDAY, 8_500_000), "8.50 is 85% of the price, 10.00"),
        (dividend, (TUESDAY, far, 850_000), "paid 365 days after"),
    ):
        refusal = refusal_of(act, *terms, confirmed=False)
        assert (refusal.code, words in refusal.message) == ("implausible_terms", True), refusal.message
    # The closes bear out a split of 2 for 1 in June, and 0.85 is 8.5% of the price.
    split(stage, date(2024, 6, 3), 2, 1, confirmed=False)
    dividend(TUESDAY, WEDNESDAY, 850_000, confirmed=False)
    split(stage, TUESDAY, 1, 21, confirmed=True)
    assert "another split on 2025-03-04" in refusal_of(split, stage, THURSDAY, 2, 1, confirmed=False).message


def test_reversing_a_split_of_last_year_restores_the_price_and_closes_the_call_that_it_raised():
    stage = Stage()
    stage.trade("VEND", "ALFA", 1000, "10", term=2)
    stage.run("2025-03-03 09:30")
    # With no later price on file, the mark is the last close, which a split adjusts.
    LastTrade.objects.all().delete()
    builders.bar(acme(), "2024-03-01", "10")
    action = split(stage, date(2024, 3, 4), 2, 1)
    stage.run("2025-03-03 15:30")
    # ALFA owes 10,000 for shares marked at 5,000, plus 1% of those, and has 1,000 and 300 in the funds.
    assert [(call.agent.code, call.amount) for call in Call.objects.open()] == [("ALFA", 3750_00)]
    reverse_action(stage.stamp, action, "It is for this year")
    assert (marks(stage.stamp.at, [acme().pk])[acme().pk].price, Call.objects.open().count()) == (
        10_000_000,
        0,
    )
    assert refusal_of(reverse_action, stage.stamp, action, "Again").code == "not_applied"
    assert split(stage, date(2024, 3, 4), 3, 1).state == "applied"


@pytest.mark.slow
@pytest.mark.parametrize(("new", "old"), [(10, 1), (1, 7), (1, 1000)])
def test_a_reversal_after_netting_leaves_what_would_have_been_open_without_the_split(new, old):
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    stage.trade("BETA", "VEND", 60, "9")
    stage.trade("ALFA", "ALFA", 5, "9")
    hold(stage.stamp, stage.trade("DEUD", "ALFA", 3, "10"), 2)
    hold(stage.stamp, later := stage.trade("DEUD", "BETA", 50, "10", term=3), 20)
    builders.credit("DEUD", "contributions", 10, ACME)
    stage.add("GAMA")
    stage.deliver("GAMA", 11, kind="early_delivery")
    deliver_early(stage.stamp, stage.trade("GAMA", "BETA", 11, "9"))
    action = split(stage, TUESDAY, new, old, fraction_price=10_000_000 * old // new)
    stage.run("2025-03-04 08:00")
    reverse_action(stage.stamp, action, "Another security")
    assert (stage.has("GAMA", ACME), stage.has("GAMA", ACME, "early_delivery")) == (11, 0)
    stage.run("2025-03-04 16:30")
    # VEND's 60 bought at 9.00 offset 60 sold at 10.00, which leaves it 40 to deliver and 60.00 to collect.
    # Of ALFA's 103, GAMA's 11 lack only its cash.
    assert open_on(stage, TUESDAY) == [
        *(
            "ALFA,buy,11,-110.00,0",
            "ALFA,buy,92,-920.00,0",
            "BETA,sell,49,441.00,0",
            "DEUD,sell,3,30.00,2",
            "GAMA,sell,11,99.00,0",
        ),
        *("VEND,cash,0,60.00,0", "VEND,sell,40,400.00,0"),
    ]
    assert [(state.open, state.held) for state in stage.states(later)] == [(50, 20), (50, 0)]
    assert (stage.has("DEUD", ACME, "contributions"), stage.has("DEUD", kind="contributions")) == (
        10,
        1000_00,
    )


@pytest.mark.slow
def test_a_reversal_restores_loans_suspense_and_early_deliveries_and_all_then_settles():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    stage.pay_in("ALFA", 1000)
    offer_loan(stage.stamp, stage["BETA"], acme(), 150, 0)
    stage.deliver("DEUD", 30, kind="early_delivery")
    for shares, term in ((10, 2), (20, 3)):
        deliver_early(stage.stamp, stage.trade("DEUD", "BETA", shares, "10", term=term))
    receive_advices(stage.stamp, [Arrival("A1", ("NOBODY",), ACME, 100)])
    action = split(stage, WEDNESDAY, 3, 1)
    stage.run("2025-03-05 08:00")
    reverse_action(stage.stamp, action, "Another security")
    loan = Loan.objects.get()
    assert (loan.quantity, loan.offer.quantity, loan.offer.taken) == (100, 150, 100)
    assert (stage.has("DEUD", ACME), stage.has("DEUD", ACME, "early_delivery")) == (10, 20)
    assign_advice(stage.stamp, Receipt.objects.get(), stage["VEND"], "", "It called")
    stage.pay_in("BETA", 300)
    stage.run("2025-03-06 08:30")
    assert (stage.has("ALFA", ACME), stage.has("BETA", ACME), list(outstanding())) == (100, 30, [])


@pytest.mark.slow
def test_a_split_that_can_no_longer_be_reversed_says_every_reason_and_changes_nothing():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    stage.deliver("BETA", 10)
    receive_advices(stage.stamp, [Arrival("A1", ("NOBODY",), ACME, 15)])
    action = split(stage, TUESDAY, 2, 1)
    stage.run("2025-03-04 08:00")
    assign_advice(stage.stamp, Receipt.objects.get(), stage["VEND"], "", "It called")
    stage.pay_in("ALFA", 1000)
    pay_out(stage.stamp, stage["BETA"], ACME, 16)
    stage.trade("ALFA", "DEUD", 8, "5", term=0)
    dividend = announce_dividend(stage.stamp, acme(), TUESDAY, THURSDAY, 100_000, "Notice 2")
    stage.run("2025-03-04 16:30")
    refusal = refusal_of(reverse_action, stage.stamp, action, "Another security")
    assert (refusal.code, nets(stage, "VEND")) == ("cannot_reverse", [-170])
    for reason in (
        f"Corporate action {dividend} went by the new shares.",
        "30 restated shares of VEND have settled since.",
        "8 restated shares of ALFA have been netted against later trades.",
        f"Advice {Receipt.objects.get()} has left suspense in new shares.",
        "Settlement account of BETA holds 4 1_ACME_A, and would have to give back 10 1_ACME_A.",
    ):
        assert reason in refusal.message
    CorporateAction.objects.update(applied_at=None)
    assert "did not keep" in refusal_of(reverse_action, stage.stamp, action, "Another security").message


@pytest.mark.slow
def test_a_reversed_dividend_is_taken_back_even_from_a_settlement_account_that_was_emptied():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    stage.deliver("BETA", 200)
    builders.credit("DEUD", "clearing_fund", 10, ACME)
    action = announce_dividend(stage.stamp, acme(), TUESDAY, WEDNESDAY, 8_500_000, "Notice 2")
    stage.run("2025-03-05 08:00")
    stage.pay_in("VEND", 850)
    stage.run("2025-03-05 08:30")
    # 200 x 8.50 = 1,700, which BETA takes out. It has only 1,000 of contributions.
    pay_out(stage.stamp, stage["BETA"], "MXN", 1700_00)
    assert (
        "holds $1,000.00, and would have to give back $1,700.00"
        in refusal_of(reverse_action, stage.stamp, action, "It is 0.85").message
    )
    stage.pay_in("BETA", 1200)
    reverse_action(stage.stamp, action, "It is 0.85")
    assert (stage.has("BETA"), stage.has("BETA", kind="contributions")) == (0, 500_00)
    assert stage.has("DEUD", kind="clearing_fund") == 100_00
    # ALFA had collected VEND's 850, and the next cycle takes it back.
    stage.run("2025-03-05 12:00")
    assert (stage.has("ALFA"), stage.has("VEND")) == (0, 850_00)


@pytest.mark.slow
def test_a_price_for_fractions_that_comes_later_is_paid_at_once_and_can_be_corrected():
    stage = Stage()
    builders.bar(acme(), "2025-02-28", "10")
    builders.credit("DEUD", "contributions", 18, ACME)
    builders.credit("BETA", "contributions", 17, ACME)
    action = split(stage, TUESDAY, 1, 10)
    stage.run("2025-03-04 08:00")
    refusal = refusal_of(record_fraction_price, stage.stamp, action, 10_000_000, confirmed=False)
    assert "paid at 10.00, and a new share is worth about 100.00" in refusal.message
    # Of 3.5 shares, DEUD's 1.8 became 2 and BETA's 1.7 became 1.
    for price, cash in ((110, [978_00, 1077_00]), (100, [980_00, 1070_00])):
        record_fraction_price(stage.stamp, action, price * 1_000_000, confirmed=False)
        assert [stage.has(code, kind="contributions") for code in ("DEUD", "BETA")] == cash
