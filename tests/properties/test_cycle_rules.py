"""The pure rules of netting and settlement, against plain share-by-share arithmetic."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules import cycle
from settlement.cycles.rules.grouping import Sides, groups
from settlement.cycles.rules.nets import Net, OpenRun
from settlement.cycles.rules.queues import Party, form_queues

TODAY = date(2025, 3, 7)
KEYS = {1: "1_B_A", 2: "1_A_A", 3: "1_C_A"}
# Accounts 3 and 4 settle in one account.
SETTLERS = {1: "A", 2: "B", 3: "C", 4: "C"}
PARTIES = {
    n: Party(f"T{n}", code, Account(code, "settlement"), Account(code, "loan"))
    for n, code in SETTLERS.items()
}
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)

trades = st.lists(
    st.fixed_dictionaries(
        {
            "security": st.sampled_from(list(KEYS)),
            "parties": st.permutations(list(SETTLERS)),
            "age": st.integers(0, 2),
            "netting": st.integers(0, 1),
            "millisecond": st.integers(0, 2),
            "exchange": st.integers(0, 1),
            "quantity": st.integers(1, 25),
            "price": st.integers(995_000, 1_300_000),
        }
    ),
    min_size=1,
    max_size=14,
).map(lambda rows: [{**row, "folio": 100 - place} for place, row in enumerate(rows)])


def centavos(shares, price):
    return int((Decimal(shares * price) / 10_000).quantize(1, ROUND_HALF_UP))


def runs_of(rows):
    runs = defaultdict(list)
    for age, netting in {(row["age"], row["netting"]) for row in rows}:
        own = [row for row in rows if (row["age"], row["netting"]) == (age, netting)]
        table = [
            (
                *(row["folio"], row["security"], *row["parties"][:2], row["millisecond"], row["exchange"]),
                *(row["folio"], row["quantity"], row["price"], centavos(row["quantity"], row["price"]), 0, 0),
            )
            for row in own
        ]
        for account, security, side, _mark, quantity, amount, lots in groups(Sides(*np.array(table).T)):
            run = OpenRun(
                0, account, security, age, side, quantity, amount, due=TODAY - timedelta(age), lots=lots
            )
            runs[account, security, side].append(run)
    return runs


def net_of(runs):
    return Net(runs, lambda run: run.lots)


def shares_in_order(rows, account, security, side):
    """What each share of a net costs, oldest first."""
    own = [row for row in rows if (row["parties"][side == "buy"], row["security"]) == (account, security)]
    own.sort(key=lambda row: (-row["age"], row["millisecond"], row["exchange"], row["folio"]))
    return [
        centavos(k + 1, row["price"]) - centavos(k, row["price"])
        for row in own
        for k in range(row["quantity"])
    ]


def queues_of(rows, balances, shares):
    dated = [(account, TODAY, amount) for account, amount in balances.items() if amount]
    nets = map(net_of, runs_of(rows).values())
    queues = form_queues(nets, dated, set(), PARTIES, KEYS, lambda due: (TODAY - due).days)
    for security in queues.securities:
        security.shares.update({code: shares[code, security.key] for code in "ABC"})
    return queues


@pytest.mark.slow
@pytest.mark.article("355")
@seeded
@given(trades, st.data())
def test_shares_leave_a_net_oldest_first_at_their_own_prices(rows, data):
    for key, runs in runs_of(rows).items():
        costs = shares_in_order(rows, *key)
        while costs:
            net, shares = net_of(runs), data.draw(st.integers(1, len(costs)))
            assert net.affordable(0, sum(costs[:shares]), len(costs)) == shares
            for run, count, amount in net.portions(shares):
                run.used, run.used_amount = run.used + count, run.used_amount + amount
            costs = costs[shares:]
            assert (net_of(runs).shares, net_of(runs).amount) == (len(costs), sum(costs))


def plain_visit(security, costs, cash, stock):
    """One security, share by share: the cash and stock after it, and the shares that each net moved."""
    cash, stock, moved, offered = Counter(cash), Counter(stock), Counter(), []
    for queued in security.sellers:
        offered += [queued] * min(
            len(costs[queued]),
            stock[queued.custodian, security.key] - sum(one.custodian == queued.custodian for one in offered),
        )
    for queued in security.buyers:
        while (
            moved.total() < len(offered)
            and moved[queued] < len(costs[queued])
            and costs[queued][moved[queued]] <= cash[queued.cash_account]
        ):
            cash[queued.cash_account] -= costs[queued][moved[queued]]
            cash[POOL] += costs[queued][moved[queued]]
            stock[queued.custodian, security.key] += 1
            moved[queued] += 1
    for queued in offered[: moved.total()]:
        cash[queued.cash_account] += costs[queued][moved[queued]]
        cash[POOL] -= costs[queued][moved[queued]]
        stock[queued.custodian, security.key] -= 1
        moved[queued] += 1
    return cash, stock, moved


def plain_cycle(rows, queues, cash, stock):
    """Every queue in every pass, until nothing moves."""
    nets = [queued for security in queues.securities for queued in security.sellers + security.buyers]
    costs = {
        queued: shares_in_order(rows, *((run := queued.net.runs[0]).account, run.security, run.side))
        for queued in nets
    }
    owed, before = {balance: balance.amount for balance in queues.debtors + queues.creditors}, None
    while before != (before := (sum(owed.values()), sum(map(len, costs.values())))):
        for balance in owed:
            source, target = (
                (balance.cash_account, POOL) if balance in queues.debtors else (POOL, balance.cash_account)
            )
            amount = min(owed[balance], cash[source])
            owed[balance] -= amount
            cash[source] -= amount
            cash[target] += amount
        for security in queues.securities:
            after = plain_visit(security, costs, cash, stock)
            if after[0][POOL] >= 0:
                cash, stock, moved = after
                costs |= {queued: costs[queued][count:] for queued, count in moved.items()}
    return +cash, [len(costs[queued]) for queued in nets]


CASH_ACCOUNTS = [POOL, *(Account(code, "settlement") for code in "ABC")]
balances = st.fixed_dictionaries(dict.fromkeys(SETTLERS, st.integers(-300, 300)))
cash = st.fixed_dictionaries(dict.fromkeys(CASH_ACCOUNTS, st.sampled_from([0, 0, 90, 700, 3000])))
stock = st.fixed_dictionaries(
    {(code, key): st.sampled_from([0, 3, 20, 80]) for code in "ABC" for key in KEYS.values()}
)


@pytest.mark.slow
@pytest.mark.article("350", "352", "354", "356")
@seeded
@given(trades, balances, cash, stock)
def test_revisiting_only_what_changed_settles_the_same_as_going_round_every_queue(
    rows, balances, cash, stock
):
    queues, after = queues_of(rows, balances, stock), Counter(cash)
    expected = plain_cycle(rows, queues, Counter(cash), stock)
    in_turn = cycle.SettlementInTurn(queues, after)
    while in_turn.once():
        pass
    assert (
        +after,
        [queued.left for security in queues.securities for queued in security.sellers + security.buyers],
    ) == expected


@pytest.mark.slow
@seeded
@given(trades, balances, cash, stock)
def test_a_cycle_overdraws_nothing_and_loses_nothing(rows, balances, cash, stock):
    queues, after = queues_of(rows, balances, stock), Counter(cash)
    cycle.settle(queues, after)
    assert min(after.values()) >= 0
    assert after.total() == sum(cash.values())
    for security in queues.securities:
        assert min(security.shares.values()) >= 0
        assert sum(security.shares.values()) == sum(stock[code, security.key] for code in "ABC")
        assert all(
            queued.left >= 0 and queued.settled_amount == queued.net.cost(queued.settled)
            for queued in security.sellers + security.buyers
        )


@pytest.mark.slow
@pytest.mark.article("343.II", "346")
@seeded
@given(trades, balances)
def test_net_cash_and_the_shares_are_enough_to_settle_everything_with_an_empty_pool(rows, balances):
    balances[1] -= sum(balances.values())
    stock, collects = Counter(), Counter()
    for account, amount in balances.items():
        collects[PARTIES[account].settlement] += amount
    for row in rows:
        seller, buyer = (PARTIES[account] for account in row["parties"][:2])
        stock[seller.clearing_agent, KEYS[row["security"]]] += row["quantity"]
        collects[seller.settlement] += centavos(row["quantity"], row["price"])
        collects[buyer.settlement] -= centavos(row["quantity"], row["price"])
    queues, cash = queues_of(rows, balances, stock), -collects
    cycle.settle(queues, cash)
    nets = [queued for security in queues.securities for queued in security.sellers + security.buyers]
    assert not any(entry.left for entry in [*nets, *queues.debtors, *queues.creditors])
    assert +cash == +collects
