"""The queues of a settlement cycle, by the seven criteria of article 348."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from ccvportal.ledger.accounts import Account
from settlement.cycles.rules.nets import Net
from settlement.words import BUY

RANK = attrgetter("rank")


class Party(NamedTuple):
    """A position account: the codes of its agent and clearing agent, and the account that it settles in."""

    agent: str
    clearing_agent: str
    settlement: Account
    loan_collateral: Account


@dataclass(slots=True, eq=False)
class Leg:
    """A net in a queue, with how much of it has settled in this cycle. A lender's shares go to no box."""

    net: Net
    wallet: Account
    box: str | None
    rank: tuple[Any, ...]
    done: int = 0
    paid: int = 0

    @property
    def left(self) -> int:
        return self.net.shares - self.done

    def cost(self, shares: int) -> int:
        """What its next shares come to."""
        return self.net.cost(self.done + shares) - self.paid


@dataclass(slots=True, eq=False)
class Line:
    """One security's sellers and buyers in turn, and the shares in each clearing agent's account."""

    key: str
    sellers: list[Leg] = field(default_factory=list)
    buyers: list[Leg] = field(default_factory=list)
    shares: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Due:
    """A cash balance in its queue. Amounts are positive in both queues."""

    account: int
    wallet: Account
    amount: int
    rank: tuple[Any, ...]
    done: int = 0

    @property
    def left(self) -> int:
        return self.amount - self.done


@dataclass(frozen=True)
class Queues:
    debtors: list[Due]
    creditors: list[Due]
    lines: list[Line]


def _price(net: Net) -> int:
    """Orders nets exactly as amount over shares does, without the cost of fractions."""
    return (net.amount << 128) // net.shares


def _lines(
    nets: list[Net],
    holding: set[tuple[int, int]],
    parties: Mapping[int, Party],
    keys: Mapping[int, str],
    age: Callable[[date], int],
) -> list[Line]:
    purchases: dict[int, int] = defaultdict(int)
    ages: dict[int, int] = defaultdict(int)
    for net in nets:
        if (run := net.runs[0]).side == BUY and not run.loan:
            purchases[run.account] += net.amount
            ages[run.account] += age(run.due)
    lines = {security: Line(keys[security]) for security in {net.runs[0].security for net in nets}}
    for net in nets:
        run = net.runs[0]
        party, line, oldest = parties[run.account], lines[run.security], -age(run.due)
        if run.side != BUY:
            line.sellers.append(
                Leg(net, party.settlement, party.clearing_agent, (oldest, _price(net), party))
            )
        elif run.loan:
            line.buyers.append(Leg(net, party.loan_collateral, None, (-1, oldest, 0, 0, party)))
        else:
            # Criterion 7 divides A × B by a total that is the same for everyone, so that is left out.
            weight = purchases[run.account] * ages[run.account]
            rank = (int((run.account, run.security) in holding), oldest, -_price(net), -weight, party)
            line.buyers.append(Leg(net, party.settlement, party.clearing_agent, rank))
    for line in lines.values():
        line.sellers.sort(key=RANK)
        line.buyers.sort(key=RANK)
    return sorted(lines.values(), key=attrgetter("key"))


def form_queues(
    nets: Iterable[Net],
    cash_balances: Iterable[tuple[int, date, int]],
    holding: set[tuple[int, int]],
    parties: Mapping[int, Party],
    keys: Mapping[int, str],
    age: Callable[[date], int],
) -> Queues:
    """Order every net and each account's cash balance (its oldest due date, and its signed total).

    ``holding`` has each account and security with a held sale; ``age`` counts business days since a date.
    """
    debtors: list[Due] = []
    creditors: list[Due] = []
    for account, due, amount in cash_balances:
        # By signed amount, the largest debt and the smallest credit each come first.
        entry = Due(account, parties[account].settlement, abs(amount), (-age(due), amount, parties[account]))
        (creditors if amount > 0 else debtors).append(entry)
    lines = _lines([net for net in nets if net.shares], holding, parties, keys, age)
    return Queues(sorted(debtors, key=RANK), sorted(creditors, key=RANK), lines)
