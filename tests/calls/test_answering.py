"""A defaulter's unpaid charges pass to the clearing agent of their account."""

from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pytest
from django.apps import apps

from ccvportal.agents.suspensions import Cause, Kind, suspend
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import RESERVE
from ccvportal.operations.checks import faults
from ccvportal.replay import events
from ccvportal.replay.actions import Event
from guarantees import migrations
from guarantees.calls.charges import NewCharge, collect, raise_charges, unpaid_charges
from guarantees.clearing_fund.general_calls import order_general_call
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Charge
from settlement.defaults.application import apply_waterfall
from settlement.defaults.takeover import annul_suspension, default_of
from settlement.fails.penalties.collection import waive_penalty
from settlement.models import CashBalance, Penalty, Trade
from settlement.positions.for_margin import open_positions
from settlement.registration.reassignment import reassign
from tests import builders as make
from tests.clients import api, portal
from tests.margin.flat_market import calls, cash, suspensions
from tests.small_market import THURSDAY, TUESDAY, WEDNESDAY

CHARGES = "/api/v1/guarantees/charges/?agent=ALFA"


@pytest.fixture
def nova(flat_market, alfa):
    """ALFA and BETA grant it limits of one peso. Each of them has 1,000 in the clearing fund."""
    make.parameters(clearing_fund_minimum="1000")
    beta = make.agent("BETA")
    for agent in (alfa, beta):
        make.credit(agent, "clearing_fund", "1000")
    return make.agent("NOVA", sponsors=[alfa, beta], limit="1")


def charge(market, agent, clearer, pesos, when="09:00", concept="cash_settlement", due="10:00"):
    stamp = market.at(when)
    new = NewCharge(f"{clearer}/{when}", concept, agent, RESERVE, pesos * 100, clearing_agent=clearer)
    raise_charges(stamp, [new])
    collect(stamp, concept, open_positions(), make.at(due))


def waterfall(market, agent):
    return apply_waterfall(market.stamp, default_of(market.stamp, agent))


@pytest.fixture
def late_seller(flat_market, nova):
    """NOVA fails to deliver 300 shares through ALFA and 100 through BETA, due on Monday, with no margin."""
    make.parameters(margin_flat_rate="0", determination_times="08:05", extraordinary_days_domestic="1")
    flat_market.sell("08:01", nova, 300, term=0)
    flat_market.sell("08:01", nova, 100, term=0)
    reassign(flat_market.stamp, Trade.objects.latest("id"), "sell", flat_market["BETA"])
    flat_market.pay_in("OTRO", "40000")
    for code in ("ALFA", "BETA"):
        make.credit(code, "contributions", "5000")
    for day, price in ((make.MONDAY, "100"), (TUESDAY, "100"), (WEDNESDAY, "110")):
        make.bar(flat_market.acme, day, price)
    return nova


@pytest.mark.slow
@pytest.mark.article("342", "376.04", "450.III", "451")
def test_each_accounts_cash_settlement_and_then_its_penalty_pass_to_its_clearing_agent(
    flat_market, alfa, late_seller
):
    flat_market.run(f"{WEDNESDAY} 10:00")
    # The opening is 10 above P, so 300 and 100 shares owe 3,000 and 1,000, far above the limits of one peso.
    assert (cash(alfa), cash("BETA"), cash("OTRO", "settlement")) == ("2000.00", "4000.00", "44000.00")
    assert suspensions(late_seller) == [("definitive", f"{WEDNESDAY} 10:00", None)]
    flat_market.run(f"{THURSDAY} 10:00")
    # Tuesday's penalties are 3 × 9% / 360 of 30,000 and of 10,000: 22.50 and 7.50. Their time ends today.
    assert (cash(alfa), cash("BETA"), unpaid_charges().count()) == ("1977.50", "3992.50", 0)
    assert suspensions(alfa) == calls(alfa) == []
    waive_penalty(flat_market.stamp, Penalty.objects.get(role="late", amount=7_50).folio, "By the board")
    make.credit("CCV", "reserve", "100")
    assert (cash("BETA"), cash(late_seller), faults()) == ("4000.00", "0.00", [])


@pytest.mark.slow
@pytest.mark.article("342")
def test_charges_stored_with_no_clearing_agent_are_given_their_accounts(flat_market, alfa, late_seller):
    flat_market.run(f"{WEDNESDAY} 09:30")
    Charge.objects.update(clearing_agent=None)
    flat_market.run(f"{WEDNESDAY} 11:00")
    assert cash(alfa) == "5000.00"
    [file] = Path(migrations.__file__).parent.glob("*_charges_pass_to_clearing_agents.py")
    import_module(f"guarantees.migrations.{file.stem}").name_clearing_agents(apps, None)
    flat_market.run(f"{THURSDAY} 10:00")
    assert (cash(alfa), cash("BETA")) == ("1977.50", "3992.50")


@pytest.mark.article("342", "447.II")
def test_what_the_clearing_agents_excess_lacks_is_called_for_half_past(flat_market, alfa, nova):
    make.credit(nova, "contributions", "100")
    make.credit(alfa, "contributions", "300")
    charge(flat_market, nova, alfa, 1000)
    flat_market.run("10:00")  # 1,000 less NOVA's 100 passes, and ALFA's 300 leaves 600.
    assert calls(alfa) == [("cover", "10:30", "600.00", "600.00")]
    told = Notice.objects.filter(kind="charge.passed")
    assert {(each.recipient, each.values["amount"]) for each in told} == {
        ("ALFA", "$900.00"),
        ("NOVA", "$900.00"),
    }
    [row] = api(make.user("ana", "viewer", agent=alfa)).get(CHARGES).json()["results"]
    assert (row["amount"], row["client"], row["client_owed"]) == ("900.00", "NOVA", "cash_settlement")
    flat_market.deposit("10:10", nova, "200")
    assert calls(alfa)[0][3] == "400.00"
    flat_market.deposit("10:30", alfa, "450")
    flat_market.run("10:30")
    assert (cash(alfa), cash(nova), cash("CCV", "reserve")) == ("50.00", "0.00", "1000.00")
    assert (suspensions(alfa), suspensions(nova)) == ([], [("definitive", "10:00", None)])


@pytest.mark.article("342")
def test_a_clients_charge_is_asked_for_once_and_its_share_never(flat_market, alfa, nova):
    make.hirer("CORTO", alfa)
    charge(flat_market, nova, alfa, 700)
    flat_market.run("10:00")
    page = portal(make.user("ana", "viewer", agent=alfa)).get("/today/").text
    assert calls(flat_market["CORTO"])[0][::3] == ("clearing_fund", "1000.00")
    assert (page.count("$700.00 to deposit"), page.count("$1,000.00 to deposit")) == (1, 0)


@pytest.mark.article("447.II", "451", "455")
def test_only_the_clearing_agents_own_default_opens_the_others_shares(flat_market, alfa, nova):
    make.credit("BETA", "contributions", "150")
    charge(flat_market, nova, alfa, 1400)
    charge(flat_market, nova, flat_market["BETA"], 200, when="09:01")
    flat_market.run("10:00")
    with pytest.raises(Refusal, match="A clearing agent answers"):
        waterfall(flat_market, nova)
    with pytest.raises(Refusal, match="only for the default of a clearing agent"):
        order_general_call(flat_market.stamp, default_of(flat_market.stamp, nova), 1, "1", open_positions())
    flat_market.deposit("10:20", flat_market["BETA"], "50")
    flat_market.run("10:30")
    assert [(row.kind, row.cause) for row in alfa.suspensions.all()] == [("definitive", "cover")]
    assert waterfall(flat_market, alfa).loss.total == 1400_00
    # ALFA's share of 1,000 goes first, and BETA's bears the other 400.
    assert (cash(alfa, "clearing_fund"), cash("BETA", "clearing_fund")) == ("0.00", "600.00")
    assert (cash("CCV", "reserve"), unpaid_charges().count(), faults()) == ("1600.00", 0, [])


@pytest.mark.article("451")
def test_a_non_clearing_agents_waterfall_draws_only_on_its_own_contributions(flat_market, alfa, nova):
    make.parameters(minimum_contribution="300")
    for code in ("ALFA", "BETA", "NOVA"):
        make.credit(code, "contributions", "300")
    charge(flat_market, nova, alfa, 1000)
    flat_market.run("10:10")
    waterfall(flat_market, nova)
    assert flat_market.report("waterfall", "owner", "amount") == ["NOVA,300.00"]
    assert calls(alfa) == [("cover", "10:30", "1000.00", "700.00")]


@pytest.mark.article("342")
def test_an_agent_already_in_default_passes_a_new_charge_at_ten(flat_market, alfa, nova):
    make.credit(alfa, "contributions", "300")
    suspend(flat_market.at("07:30"), nova, Kind.DEFINITIVE, Cause.DECISION)
    charge(flat_market, nova, alfa, 120, when="09:00")
    flat_market.run("09:59")
    assert cash(alfa) == "300.00"
    flat_market.run("10:00")
    assert cash(alfa) == "180.00"


@pytest.mark.slow
@pytest.mark.article("342", "367.01", "447.III")
def test_the_penalty_of_an_agent_already_in_default_does_not_pass_before_it_is_due(
    flat_market, alfa, late_seller
):
    suspend(flat_market.at(f"{TUESDAY} 09:00"), late_seller, Kind.DEFINITIVE, Cause.DECISION)
    # The cash settlement's 3,000 is due at 10:00, but Tuesday's penalty of 22.50 not until 12:00.
    flat_market.run(f"{THURSDAY} 09:59")
    assert cash(alfa) == "2000.00"
    flat_market.run(f"{THURSDAY} 10:00")
    assert cash(alfa) == "1977.50"


@pytest.mark.article("342")
def test_a_late_deadline_leaves_the_clearing_agent_its_half_hour(flat_market, alfa, nova):
    charge(flat_market, nova, alfa, 120, due="10:20")
    flat_market.run("10:20")
    assert calls(alfa) == [("cover", "10:50", "120.00", "120.00")]
    annul_suspension(flat_market.at("10:25"), nova, "Its bank was down")
    assert calls(alfa)[0][3] == "0.00"


@pytest.mark.article("320", "342")
def test_a_hired_clearing_agent_answers_only_for_the_account_that_it_clears(flat_market, alfa, nova):
    corto = make.hirer("CORTO", alfa)
    make.credit(corto, "clearing_fund", "1000")
    make.credit(alfa, "contributions", "5000")
    charge(flat_market, corto, alfa, 700)
    charge(flat_market, corto, corto, 200, when="09:01")
    flat_market.run("10:00")
    assert (cash(alfa), waterfall(flat_market, corto).loss.total) == ("4300.00", 200_00)


@pytest.mark.parametrize("excess", ["0", "300", "5000"])
@pytest.mark.parametrize(("deposit", "stands"), [(1000, False), (999, True)])
def test_a_deposit_that_came_in_time_repays_the_clearing_agent(
    flat_market, alfa, nova, excess, deposit, stands
):
    make.credit(alfa, "contributions", excess)
    charge(flat_market, nova, alfa, 1000)
    flat_market.run("10:00")
    credit_deposit(make.stamp("09:59:59"), nova, "contributions", "MXN", deposit * 100)
    lost = 1000 - deposit if int(excess) else 0
    assert (cash(alfa), cash(nova), bool(suspensions(nova))) == (f"{int(excess) - lost}.00", "0.00", stands)
    assert faults() == []


@pytest.mark.article("342", "376")
def test_the_cash_for_an_unassigned_trades_fraction_has_a_clearing_agent(flat_market, alfa):
    nova = make.agent("NOVA", sponsors=[alfa])
    suspend(flat_market.stamp, alfa, Kind.TEMPORARY, Cause.DECISION)
    flat_market.buy("09:00", nova, 10)
    split = Event(flat_market.stamp, 99, "split", None, flat_market.acme, None, Decimal(300), "1:3")
    assert not events.apply([split])
    flat_market.run(f"{TUESDAY} 08:00")
    # Its 10 shares become 3, and it collects a third of a share at 300.
    owed = CashBalance.objects.get(account__agent=nova)
    assert (owed.account.clearing_agent, owed.amount) == (alfa, 100_00)


@pytest.mark.slow
@pytest.mark.article("443")
def test_a_defaulter_is_not_told_that_covering_a_call_would_reinstate_it(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("10:00")
    client = portal(make.user("ana", "viewer", agent=alfa))
    assert "The suspension ends" in client.get("/today/").text
    suspend(flat_market.stamp, alfa, Kind.DEFINITIVE, Cause.DECISION)
    page = client.get("/today/").text
    assert ("The suspension ends" in page, "already suspended definitively" in page) == (False, True)
