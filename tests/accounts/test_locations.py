from datetime import date

import pytest

from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.locations import rules
from ccvportal.custody.locations.checks import location_faults
from ccvportal.custody.locations.cover import covered
from ccvportal.custody.locations.rules import Flow
from ccvportal.custody.locations.transfers import transfer_now
from ccvportal.custody.models import AccountHolding
from ccvportal.ledger.accounts import Kind
from ccvportal.rulebook.parameters import set_parameter
from tests.accounts.linked import Linked
from tests.builders import at
from tests.small_market import ACME, TUESDAY


@pytest.mark.article("303")
def test_only_the_net_moves_and_no_account_gives_what_it_lacks():
    wanted = {("a", "X"): 70, ("b", "X"): 30, ("c", "X"): 0, ("a", "Y"): 9, ("b", "Y"): -5}
    heading = {("a", "X"): 10, ("b", "X"): 50, ("c", "X"): 40, ("b", "Y"): 4}
    assert rules.shifts(wanted, heading) == [("X", 40, "c", "a"), ("X", 20, "b", "a"), ("Y", 4, "b", "a")]
    assert rules.shifts(heading, heading) == []
    assert rules.coverable([("a", 6), ("a", 6), ("a", 4), ("b", 1)], {"a": 10}) == [True, False, True, False]


def test_what_messages_explain_is_not_counted_again():
    now = at("09:00")
    split = [Flow(1, now, "a", "X", 10), Flow(1, now, "b", "X", 5)]
    expected = [flow._replace(amount=-flow.amount, explains=True) for flow in split]
    written_off = [Flow(None, now, "b", "X", 5, explains=True), Flow(2, now, "b", "X", -5)]
    by_hand = [Flow(3, now, "a", "X", 7), Flow(4, now, "a", "X", -7)]
    assert rules.unexplained([*split, *expected, *written_off, *by_hand]) == by_hand
    assert rules.unexplained([*split, expected[0]]) == [split[1]]


@pytest.mark.article("303", "353")
def test_a_pay_out_waits_for_its_cover_and_the_cash_spends_the_night_at_the_bank(db):
    market = Linked()
    market.run("09:00")
    market.advise(50, "R1")
    market.advise(20, "R2", account="capital")
    market.move(Kind.CONTRIBUTIONS, Kind.SETTLEMENT, 300)
    assert (market.lying(), market.under_way()) == (
        {"settlement": 5000, "capital": 2000, "contributions": 100000},
        [],
    )

    paid = market.pay(200)
    assert market.under_way()[1:] == [
        ("own_transfer", "contributions", "settlement", 30000),
        ("own_transfer", "capital", "settlement", 2000),
    ]
    assert paid not in covered(open_instructions())
    market.confirm_all()
    assert market.lying() == {"settlement": 17000, "contributions": 70000}

    market.move(Kind.SETTLEMENT, Kind.CLEARING_FUND, 70)
    market.run("16:30")
    assert set(market.under_way()) == {
        ("bank_transfer", "settlement", "bank", 10000),
        ("own_transfer", "settlement", "clearing_fund", 7000),
    }
    market.confirm_all()
    market.run(f"{TUESDAY} 07:00")
    market.pay(30)
    assert market.under_way()[1:] == [("bank_transfer", "bank", "settlement", 3000)]
    market.confirm_all()
    market.run(f"{TUESDAY} 08:00")
    assert market.under_way() == [("bank_transfer", "bank", "settlement", 7000)]
    market.confirm_all()
    assert market.lying() == {"settlement": 7000, "clearing_fund": 7000, "contributions": 70000}
    assert not list(location_faults())
    AccountHolding.objects.filter(account="clearing_fund").update(amount=1)
    assert len(list(location_faults())) == 2
    AccountHolding.objects.filter(account="clearing_fund").update(amount=7000)


def test_adoption_starts_from_the_books_and_a_rejected_transfer_is_not_tried_for_ever(db):
    market = Linked("assumed")
    market.run("09:00")
    market.advise(80, "R1", ACME)
    market.move(Kind.SETTLEMENT, Kind.CONTRIBUTIONS, 30, ACME)
    with pytest.raises(Refusal, match="only with the link"):
        transfer_now(market.stamp)
    set_parameter(market.stamp, "depository_link", "confirmed", date.fromisoformat(TUESDAY), "test")
    market.run(f"{TUESDAY} 07:00")
    market.move(Kind.CONTRIBUTIONS, Kind.SETTLEMENT, 10, ACME)
    assert market.lying(ACME) == {"settlement": 50, "contributions": 30}

    paid = market.pay(60, ACME)
    for _try in range(3):
        replies.reject(market.stamp, open_instructions().get(kind="own_transfer"), "Blocked")
    assert (list(open_instructions()), covered(open_instructions())) == ([paid], [])
    assert transfer_now(market.stamp) == 1
    market.confirm_all()
    assert market.lying(ACME) == {"contributions": 20}
    with pytest.raises(Refusal, match="on its way"):
        transfer_now(market.stamp)


def test_a_first_number_moves_nothing_and_a_new_one_takes_the_assets_with_it(db):
    market = Linked()
    market.advise(50, "R1")
    market.run("08:00")
    for purpose in ("settlement", "contributions"):
        register_own_account(market.stamp, purpose, "100", "101")
    market.move(Kind.CONTRIBUTIONS, Kind.SETTLEMENT, 400)
    market.pay(450)
    assert (market.lying(CASH), market.under_way()) == ({"100": 105000}, [("pay_out", "100", "A-1", 45000)])
    market.confirm_all()
    assert register_own_account(market.stamp, "contributions", "200").starts_on == date.fromisoformat(TUESDAY)
    market.run(f"{TUESDAY} 08:00")
    assert market.under_way() == [("own_transfer", "100", "200", 60000)]
