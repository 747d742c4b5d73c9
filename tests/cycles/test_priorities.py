"""Article 348, criterion by criterion. In each case the winner would lose on every later criterion."""

from datetime import date, timedelta

import pytest

from ccvportal.ledger.accounts import Account
from settlement.cycles.rules.nets import Net, OpenRun
from settlement.cycles.rules.queues import Party, form_queues
from settlement.words import Side

TODAY = date(2025, 3, 7)
CODES = ["ALFA", "BETA", "GAMA"]
ACME, OTHER = 1, 2


def net(side, agent, *, days=0, shares=100, pesos=1000, security=ACME, lent=False):
    run = OpenRun(0, CODES.index(agent), security, 0, side, shares, pesos * 100, loan=lent)
    run.due = TODAY - timedelta(days)
    return Net([run], lambda run: run.lots)


def sale(agent, **terms):
    return net(Side.SELL, agent, **terms)


def purchase(agent, **terms):
    return net(Side.BUY, agent, **terms)


def owes(agent, pesos, *, days=0):
    return CODES.index(agent), TODAY - timedelta(days), -pesos * 100


def is_owed(agent, pesos, *, days=0):
    return CODES.index(agent), TODAY - timedelta(days), pesos * 100


def queues(nets=(), balances=(), holding=()):
    parties = {
        account: Party(code, code, Account(code, "settlement"), Account(code, "loan_collateral"))
        for account, code in enumerate(CODES)
    }
    held = {(CODES.index(agent), security) for agent, security in holding}
    keys = {ACME: "1_ACME_A", OTHER: "1_OTRA_A"}
    return form_queues(nets, balances, held, parties, keys, lambda due: (TODAY - due).days)


def agents(queue):
    return [entry.cash_account.owner for entry in queue]


def debtors(*balances):
    return agents(queues(balances=balances).debtors)


def creditors(*balances):
    return agents(queues(balances=balances).creditors)


def sellers(*nets):
    return agents(queues(nets).securities[0].sellers)


def buyers(*nets, holding=()):
    """Those of ACME."""
    return agents(queues(nets, holding=holding).securities[0].buyers)


@pytest.mark.article("348")
def test_criterion_1_the_ccv_collects_the_oldest_balance_first_and_then_the_largest():
    order = debtors(owes("ALFA", 200), owes("BETA", 300), owes("GAMA", 100, days=1))
    assert order == ["GAMA", "BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_2_the_ccv_pays_the_oldest_balance_first_and_then_the_smallest():
    order = creditors(is_owed("ALFA", 200), is_owed("BETA", 100), is_owed("GAMA", 300, days=1))
    assert order == ["GAMA", "BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_3_the_oldest_net_sale_delivers_first():
    assert sellers(sale("ALFA", days=1, pesos=900), sale("BETA", days=2, pesos=1100)) == ["BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_4_then_the_net_sale_with_the_lowest_average_price():
    at_eleven, at_ten = sale("ALFA", shares=100, pesos=1100), sale("BETA", shares=200, pesos=2000)
    assert sellers(at_eleven, at_ten) == ["BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_5_the_oldest_net_purchase_receives_first():
    newer, older = purchase("ALFA", days=1, pesos=5000), purchase("BETA", days=2, pesos=1000)
    assert buyers(newer, older) == ["BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_6_then_the_net_purchase_with_the_highest_average_price():
    at_ten = purchase("ALFA", days=1, shares=200, pesos=2000)
    at_eleven = purchase("BETA", days=1, shares=100, pesos=1100)
    assert buyers(at_ten, at_eleven) == ["BETA", "ALFA"]


@pytest.mark.article("348")
def test_criterion_7_then_the_buyer_whose_unsettled_amounts_times_their_days_weigh_most():
    alike = [purchase(agent, days=1, pesos=1000) for agent in CODES]
    elsewhere = [
        purchase("ALFA", security=OTHER, days=0, pesos=6000),  # A × B = 7,000 × 1
        purchase("BETA", security=OTHER, days=4, pesos=500),  # A × B = 1,500 × 5
        purchase("GAMA", security=OTHER, days=1, pesos=3000),  # A × B = 4,000 × 2
    ]
    assert buyers(*alike, *elsewhere) == ["GAMA", "BETA", "ALFA"]


@pytest.mark.article("348")
def test_a_full_tie_goes_by_the_agents_code():
    assert debtors(owes("BETA", 100), owes("ALFA", 100)) == ["ALFA", "BETA"]
    assert creditors(is_owed("BETA", 100), is_owed("ALFA", 100)) == ["ALFA", "BETA"]
    assert sellers(sale("BETA"), sale("ALFA")) == ["ALFA", "BETA"]
    assert buyers(purchase("BETA"), purchase("ALFA")) == ["ALFA", "BETA"]


def test_lenders_go_before_every_buyer_and_their_prices_do_not_count():
    lenders = purchase("GAMA", lent=True, pesos=2000), purchase("BETA", lent=True, pesos=1000)
    assert buyers(purchase("ALFA", days=3, pesos=5000), *lenders) == ["BETA", "GAMA", "ALFA"]


def test_a_buyer_goes_last_only_in_the_security_of_which_it_holds_back_a_sale():
    nets = purchase("ALFA", days=3, pesos=5000), purchase("BETA")
    assert buyers(*nets, holding=[("ALFA", ACME)]) == ["BETA", "ALFA"]
    assert buyers(*nets, holding=[("ALFA", OTHER)]) == ["ALFA", "BETA"]
