"""The waterfall as arithmetic: who bears how much of a loss, and who is paid back first (451 to 456)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ccvportal.common.money import share_out
from ccvportal.ledger.accounts import Account


class Part(NamedTuple):
    layer: str
    account: Account
    amount: int


@dataclass(frozen=True)
class Resources:
    """What one layer has. Its accounts give in turn, unless they give in equal parts."""

    layer: str
    cash: Mapping[Account, int]
    equally: bool = False

    @property
    def total(self) -> int:
        return sum(self.cash.values())


def total_of(parts: Iterable[Part]) -> int:
    return sum(part.amount for part in parts)


def equal_parts(amount: int, cash: Mapping[Account, int]) -> dict[Account, int]:
    """Article 456: whoever's share runs out drops out, and the rest share what is left."""
    taken, left = {}, dict(cash)
    for account in sorted(cash, key=cash.__getitem__):
        if cash[account] * len(left) > amount:
            break
        taken[account] = left.pop(account)
        amount -= taken[account]
    return taken | (share_out(amount, dict.fromkeys(left, 1)) if left else {})


def meet(loss: int, layers: Iterable[Resources]) -> list[Part]:
    """Each layer is emptied before the next is touched. The parts add up to less if all of them are."""
    parts: list[Part] = []
    for resources in layers:
        equal = equal_parts(max(loss, 0), resources.cash) if resources.equally else resources.cash
        for account in resources.cash:
            if (amount := min(equal[account], loss)) > 0:
                parts.append(Part(resources.layer, account, amount))
                loss -= amount
    return parts


def pay_back(amount: int, borne: Sequence[Part], order: Sequence[str]) -> list[Part]:
    """The last layer drawn is the first repaid; within it, each in proportion to what it still bears."""
    parts = []
    for layer in reversed(order):
        weights = {part.account: part.amount for part in borne if part.layer == layer}
        if paid := min(amount, sum(weights.values())):
            parts += [Part(layer, *share) for share in share_out(paid, weights).items() if share[1]]
            amount -= paid
    return parts
