"""A defaulter's loss, and what the CCV's broker must trade, provide and take to close it out."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account
from settlement.words import Side


@dataclass
class Unsettled:
    """What some accounts have still to settle: shares and centavos, by side and security key.

    ``early`` counts the shares that were delivered early for those sales, and wait in guarantee accounts.
    """

    shares: Counter[tuple[Side, str]] = field(default_factory=Counter)
    amounts: Counter[tuple[Side, str]] = field(default_factory=Counter)
    early: Counter[str] = field(default_factory=Counter)
    cash_to_pay: int = 0
    cash_to_collect: int = 0

    def add(self, side: Side, key: str, shares: int, amount: int) -> None:
        self.shares[side, key] += shares
        self.amounts[side, key] += amount

    def amount(self, side: Side) -> int:
        return sum(amount for (own, _key), amount in self.amounts.items() if own == side)

    @property
    def to_pay(self) -> int:
        return self.amount(Side.BUY) + self.cash_to_pay

    @property
    def net_to_pay(self) -> int:
        return self.to_pay - self.amount(Side.SELL) - self.cash_to_collect

    def __bool__(self) -> bool:
        return bool(self.shares or self.cash_to_pay or self.cash_to_collect)


@article("378")
@dataclass(frozen=True)
class Position:
    """A defaulter's shares in one security.

    ``broker`` is how many the CCV's broker is still to give it or, if negative, to take from it.
    ``paid_for`` says that the waterfall has met the loss, so whatever is left over is the defaulter's.
    """

    security: str
    bought: int
    sold: int
    in_hand: int
    broker: int
    paid_for: bool = False

    @property
    def left_over(self) -> int:
        """The shares that the account would hold once everything had settled; negative if it is short."""
        return self.bought - self.sold + self.broker + self.in_hand

    @property
    def to_trade(self) -> int:
        """The shares that the broker must still buy or, if negative, sell. Those in hand may stay."""
        if self.left_over < 0:
            return -self.left_over
        return 0 if self.paid_for else min(0, self.in_hand - self.left_over)


@article("451", "452")
@dataclass(frozen=True)
class Loss:
    """The terms of a defaulter's loss, in centavos.

    It owes its open ``purchases``, its net cash balance (``cash_owed``), its unpaid ``charges`` and the
    ``advances`` made to it. Against those it has its open ``sales``, the broker's net ``proceeds`` and the
    ``cash`` in its settlement account.
    """

    purchases: int
    sales: int
    cash_owed: int
    charges: int
    advances: int
    proceeds: int
    cash: int

    @property
    def total(self) -> int:
        """What the defaulter owes less what it has. A negative total is a surplus."""
        owed = self.purchases - self.sales + self.cash_owed + self.charges + self.advances
        return owed - self.proceeds - self.cash


@article("453")
def collateral_sold(shares: int, long: int, pledged: Mapping[Account, int]) -> dict[Account, int]:
    """How many shares of a sale come from each fund, which are taken in the order given.

    A sale first closes the ``long`` position. Only beyond that does it sell collateral.
    """
    beyond, sold = max(0, shares - long), {}
    for fund, held in pledged.items():
        if beyond:
            sold[fund] = min(beyond, held)
            beyond -= sold[fund]
    return sold


def broker_provides(
    due: Unsettled, positions: Iterable[Position], held: Counter[str], loss: Loss
) -> dict[str, int]:
    """The shares and cash that the broker adds to those ``held``, so that all that is due can settle.

    It lends only what the defaulter's own open trades will bring back: no shares of a security that is
    still short, and no cash while the trades show a loss that the waterfall has not met.
    """
    given = {
        position.security: max(0, due.shares[Side.SELL, position.security] - held[position.security])
        for position in positions
        if position.left_over >= 0
    }
    if loss.total <= loss.charges:
        given[CASH] = max(0, due.to_pay - loss.cash)
    return given


def cash_for_charges(cash: int, unsettled: Unsettled, owed_to_broker: int) -> int:
    """How much of the defaulter's cash may pay its charges.

    A charge that arose after the waterfall must not take what was drawn for the open trades or the broker.
    """
    kept = max(0, unsettled.net_to_pay, unsettled.net_to_pay + owed_to_broker)
    return max(0, cash - kept)


def broker_takes(claims: Mapping[str, int], held: Counter[str], unsettled: Unsettled) -> dict[str, int]:
    """How much of each claim the broker takes now: what is ``held`` beyond the needs of the open trades."""

    def needed(asset: str) -> int:
        if asset == CASH:
            return max(unsettled.net_to_pay, 0)
        return unsettled.shares[Side.SELL, asset] - unsettled.early[asset]

    return {asset: max(0, min(held[asset] - needed(asset), claim)) for asset, claim in claims.items()}
