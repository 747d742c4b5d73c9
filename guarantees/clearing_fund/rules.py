"""The waterfall as arithmetic: who bears how much of a loss, and who is paid back first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.money import share_out
from ccvportal.ledger.accounts import Account
from guarantees.words import Layer


class Allocation(NamedTuple):
    """The part of a loss, or of a repayment, that falls to one account in one layer of the waterfall."""

    layer: Layer
    account: Account
    amount: int


@dataclass(frozen=True)
class Resources:
    """What one layer of the waterfall has. Its accounts give in turn, or else ``equally``.

    ``securities`` is what an account's securities count for, where they bear a loss without being sold.
    """

    layer: Layer
    cash: Mapping[Account, int]
    equally: bool = False
    securities: Mapping[Account, int] = field(default_factory=dict)

    @property
    @article("431")
    def worth(self) -> dict[Account, int]:
        return {account: cash + self.securities.get(account, 0) for account, cash in self.cash.items()}

    @property
    def total(self) -> int:
        return sum(self.worth.values())


def total_of(parts: Iterable[Allocation]) -> int:
    return sum(part.amount for part in parts)


@article("456.II", "456.III")
def equal_parts(amount: int, cash: Mapping[Account, int]) -> dict[Account, int]:
    """Mutualise an amount: every share of the clearing fund gives the same, as far as it reaches.

    A share that is smaller than an equal part gives all that it has and drops out, and the others divide
    the rest. That comes to the same as the article's rounds, each of which takes the smallest share from all.
    """
    given: dict[Account, int] = {}
    remaining = dict(cash)
    for smallest in sorted(cash, key=lambda account: cash[account]):
        if cash[smallest] * len(remaining) > amount:
            break  # The smallest share can bear an equal part, so all the others can.
        given[smallest] = remaining.pop(smallest)
        amount -= given[smallest]
    return given | (share_out(amount, dict.fromkeys(remaining, 1)) if remaining else {})


@article("451")
def meet(loss: int, layers: Iterable[Resources]) -> list[Allocation]:
    """Allocate a loss, emptying each layer before the next. What all of them cannot meet is left out."""
    parts: list[Allocation] = []
    for resources in layers:
        equal = equal_parts(max(loss, 0), resources.worth) if resources.equally else resources.worth
        for account in resources.cash:
            if (amount := min(equal[account], loss)) > 0:
                parts.append(Allocation(resources.layer, account, amount))
                loss -= amount
    return parts


@article("431", "456")
def beyond_cash(parts: Iterable[Allocation], layers: Iterable[Resources]) -> dict[Account, int]:
    """What the capital must advance for each account: its cash goes first, and securities bear the rest."""
    cash = {each.layer: each.cash for each in layers}
    rest = [(account, amount - cash[layer][account]) for layer, account, amount in parts]
    return {account: amount for account, amount in rest if amount > 0}


def capital_lacks(parts: Sequence[Allocation], layers: Sequence[Resources]) -> int:
    """The cash that the capital lacks to make those advances, besides paying what falls to it."""
    in_capital = (Layer.GENERAL_CALL, Layer.CAPITAL)
    needed = total_of(part for part in parts if part.layer in in_capital)
    needed += sum(beyond_cash(parts, layers).values())
    return max(0, needed - sum(each.total for each in layers if each.layer in in_capital))


def net_of_advance(cash: int, securities: int, owed: int) -> tuple[int, int]:
    """A share's cash and securities, less what it owes the capital. Cash repays that first.

    The securities end below zero if they have fallen under the debt, so that the member is called for it.
    """
    repaid = min(cash, owed)
    return cash - repaid, securities - (owed - repaid)


def pay_back(amount: int, borne: Sequence[Allocation], order: Sequence[Layer]) -> list[Allocation]:
    """Allocate a recovery: the last layer drawn comes first, shared by what each account still bears."""
    parts = []
    for layer in reversed(order):
        weights = {part.account: part.amount for part in borne if part.layer == layer}
        if paid := min(amount, sum(weights.values())):
            parts += [Allocation(layer, *share) for share in share_out(paid, weights).items() if share[1]]
            amount -= paid
    return parts
