from datetime import date

import pytest

from ccvportal.common.models import Notice
from ccvportal.common.money import CASH
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.interchange.depository.reconciliation.agreement import books_agree
from ccvportal.interchange.depository.reconciliation.breaks import bear_break
from ccvportal.interchange.depository.reconciliation.certificates import certified_days
from ccvportal.interchange.depository.reconciliation.queries import standing_breaks
from ccvportal.interchange.depository.statement import Scope
from ccvportal.interchange.models import Break, DepositoryStatement
from tests import builders
from tests.accounts.linked import Linked
from tests.builders import MONDAY, at
from tests.interchange.samples import send
from tests.small_market import ACME, TUESDAY


def standing():
    rows = standing_breaks().filter(gone_on=None).order_by("account", "asset", "folio")
    return [(row.account, row.asset, row.difference, row.cause) for row in rows]


def table(market, *lines):
    return send(
        market,
        "statement",
        "\n".join(["date,account,asset,balance", *(f"{MONDAY},{x}" for x in lines)]).encode(),
    )


@pytest.mark.parametrize("link", ["assumed", "confirmed"])
def test_a_table_with_every_asset_in_the_wrong_account_gives_breaks(db, link):
    market = Linked(link)
    market.advise(50, "R1", ACME)
    table(market, f"contributions,{ACME},50", "Liquidación,MXN,1000")
    assert standing() == [
        ("contributions", ACME, 50, "wrong_account"),
        ("contributions", CASH, -100000, "wrong_account"),
        ("settlement", ACME, -50, "wrong_account"),
        ("settlement", CASH, 100000, "wrong_account"),
    ]
    # A statement for one account says nothing of the other.
    table(market, "contributions,MXN,1000")
    assert [row[0] for row in standing()] == ["settlement", "settlement"]
    register_own_account(market.stamp, "settlement", "0071", "00-72")
    table(market, "71,MXN,0", f"00 72,{ACME},50")
    assert standing() == []
    assert standing_breaks().count() == (4 if link == "assumed" else 0)
    with pytest.raises(BadRows, match="earlier row"):
        table(market, "0071,MXN,0", "00-71,MXN,1")
    assert certified_days(at(f"{TUESDAY} 09:00"), unsigned=True) == []


def test_a_break_that_a_late_message_explains_ends_by_itself(db):
    market = Linked()
    market.advise(500, "R1")
    market.run("10:00")
    first, second = market.pay(100), market.pay(30)
    market.state("settlement", 500, (500, "R1"), final=False)
    assert standing() == []

    market.run("11:00")
    paid = [(-100, first.reference), (-30, second.reference)]
    later = market.state("settlement", 370, *paid, final=False, as_of=at("11:00"))
    assert market.state("settlement", 370, *paid, final=False, as_of=at("11:00")) == later
    market.state("settlement", 400, paid[0], final=False, as_of=at("10:30"))
    assert standing() == [("settlement", CASH, -13000, "unconfirmed")]
    assert not Notice.objects.filter(kind="reconciliation.breaks").exists()
    replies.confirm(market.stamp, first)
    assert [(row.difference, row.related) for row in Break.objects.all()] == [(-3000, [second.reference])]
    replies.confirm(market.stamp, second)
    assert (standing(), Break.objects.get().ended_by_itself) == ([], True)

    market.run("16:30")
    market.confirm_all()
    market.run("17:00")
    market.state("contributions", 1000)
    market.state("bank", 370, (370, ""))
    market.state("settlement", 25, (500, "R1"), *paid, (-370, ""), (25, "R2"))
    assert standing() == [("settlement", CASH, 2500, "no_advice")]
    assert not books_agree(date.fromisoformat(MONDAY)).agrees
    market.run(f"{TUESDAY} 07:00")
    market.advise(25, "R2")
    assert (standing(), books_agree(date.fromisoformat(MONDAY)).reasons) == ([], [])
    market.state("settlement", 25, final=False)
    assert not standing_breaks().exists()


def test_offsetting_movements_and_unknown_accounts_are_found(db):
    market = Linked()
    market.advise(500, "R1")
    # With no number on file, the depository's accounts can only be added up.
    market.state("77", 500, final=False)
    market.state("88", 1000, final=False)
    assert (standing(), Break.objects.get().ended_by_itself) == ([], True)
    register_own_account(market.stamp, "settlement", "7-7")
    assert standing() == [("88", CASH, 100000, "unknown_account")]
    register_own_account(market.stamp, "contributions", "88")
    market.state("77", 500, (500, "R1"), (9000, "X"), (-9000, "NONREF"), final=False)
    assert standing() == [("7-7", CASH, 900000, "no_advice"), ("7-7", CASH, -900000, "not_instructed")]
    assert standing_breaks().filter(of_movement=True, reference="X").count() == 1
    market.state("settlement", {"MX0000000001": 4}, scope=Scope.SECURITIES)
    assert standing()[2:] == [("settlement", "MX0000000001", 4, "unknown_security")]
    stored = DepositoryStatement.objects.count()
    with pytest.raises(Refusal, match="has not come"):
        market.state("77", 1, day=date.fromisoformat(TUESDAY))
    with pytest.raises(Refusal, match="more than the books"):
        market.state("77", {CASH: -(10**18)})
    assert DepositoryStatement.objects.count() == stored


@pytest.mark.article("353")
def test_a_banks_fee_does_not_strand_the_cash_and_the_capital_can_bear_it(db):
    market = Linked()
    market.advise(500, "R1")
    builders.credit("CCV", "capital", 50)
    market.run("16:30")
    market.confirm_all()
    market.run(f"{TUESDAY} 08:00")
    for _try in range(3):
        replies.reject(market.stamp, open_instructions().get(), "Insufficient funds")
    market.state("bank", 494, (-6, "F1"), final=False)
    assert market.under_way() == [("bank_transfer", "bank", "settlement", 49400)]
    market.confirm_all()
    with pytest.raises(Refusal, match="that much"):
        bear_break(market.stamp, Break.objects.get(), 601, "A fee")
    bear_break(market.stamp, Break.objects.get(), 600, "A fee")
    market.pay(500)
    market.confirm_all()
    assert market.lying() == {"contributions": 100000, "capital": 4400}
    market.state("bank", 0, (-6, "F1"), (-494, ""))
    assert (standing(), market.has("CCV", kind="capital")) == ([], 4400)
