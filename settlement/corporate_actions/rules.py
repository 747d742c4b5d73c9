"""The arithmetic of splits and dividends, in whole shares and centavos."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from math import floor
from typing import Any, NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.flows import Arc, WholeFlows
from ccvportal.common.money import PRICE_UNITS_PER_CENTAVO, Key, average_price, cost, rounded, share_out
from settlement.cycles.rules.lots import Lots
from settlement.words import Side

# An agent's code and its position account. Ties go to the smaller.
AccountKey = tuple[str, int]


def _by_largest_remainder(exact: Mapping[Key, Fraction], total: int | None = None) -> dict[Key, int]:
    """Whole numbers that add up to ``total``, or else to the exact total rounded down."""
    whole = {key: floor(count) for key, count in exact.items()}
    spare = (floor(sum(exact.values())) if total is None else total) - sum(whole.values())
    for key in sorted(exact, key=lambda key: (whole[key] - exact[key], key))[:spare]:
        whole[key] += 1
    return whole


@article("376")
def restated(shares: Mapping[Key, int], ratio: Fraction) -> dict[Key, int]:
    """Each holding after a split, in whole shares.

    The total is rounded down and the fractions go by largest remainder, so two equal totals stay equal.
    """
    return _by_largest_remainder({key: count * ratio for key, count in shares.items()})


def _on_each_side(nets: Mapping[Key, Fraction]) -> dict[Key, int]:
    """Net purchases rounded among themselves, and net sales, which are negative, among themselves."""
    bought = _by_largest_remainder({key: net for key, net in nets.items() if net >= 0})
    sold = _by_largest_remainder({key: -net for key, net in nets.items() if net < 0})
    return bought | {key: -shares for key, shares in sold.items()}


class OpenShares(NamedTuple):
    """A run, or one side of a trade that is not yet netted. A sale's shares are negative.

    ``standing`` tells apart what may not settle together: registered, unregistered or lent. The sales and
    purchases of one ``pool`` are equal, and must stay so.
    """

    account: AccountKey
    standing: str
    due: date
    pool: Hashable
    shares: int
    held: bool = False
    early: bool = False

    @property
    def path(self) -> tuple[Any, ...]:
        """The sums that it is part of, from the account's net downwards."""
        return self.account, self.standing, self.due, self.held, self.shares > 0, (self.pool, self.early)


# How many steps of a path name a net: the account's, that of one standing, and that of one due date.
NETS = (1, 2, 3)


def _into(path: tuple[Any, ...]) -> Arc:
    return path[:-1], path


@article("376")
def restated_positions(
    pieces: Sequence[OpenShares], ratio: Fraction, carried: Mapping[AccountKey, Fraction] | None = None
) -> list[int]:
    """The shares of each piece after a split, without their sign.

    Every piece, and every sum along its path, ends within one share of old × ratio and exact where that
    divides, while each pool stays even. Among the roundings that do so, the accounts' nets go by largest
    remainder on each side; then the smaller nets do; and an early delivery rounds down, to stay covered.

    ``carried`` is the fraction that an earlier rounding of the same split left each account to receive.
    """
    exact: dict[Arc, Fraction] = defaultdict(Fraction)
    alike: dict[tuple[Any, ...], dict[int, Fraction]] = defaultdict(dict)
    for place, piece in enumerate(pieces):
        alike[piece.path][place] = abs(piece.shares) * ratio
    for path, own in alike.items():
        first = pieces[next(iter(own))]
        shares, pool = sum(own.values()) * (1 if first.shares > 0 else -1), ("pool", first.pool)
        for arc in (*(_into(path[: end + 1]) for end in range(len(path))), (path, pool), (pool, ())):
            exact[arc] += shares
    flows = WholeFlows(exact)
    for depth in NETS:
        peers: dict[tuple[Any, ...], dict[tuple[Any, ...], Fraction]] = defaultdict(dict)
        for net in (path[:depth] for path in alike):
            owed = carried.get(net[0], 0) if carried and depth == 1 else 0
            peers[net[1:]][net] = exact[_into(net)] + owed
        for nets in peers.values():
            wanted = _on_each_side(nets)
            # Where not all can have their way, the one that would end furthest from its figure goes first.
            for net in sorted(nets, key=lambda net: (-abs(nets[net] - floor(exact[_into(net)]) - 0.5), net)):
                flows.prefer(_into(net), wanted[net])
    for path, own in alike.items():
        if pieces[next(iter(own))].early:
            flows.prefer(_into(path), -floor(sum(own.values())))
    after: dict[int, int] = {}
    for path, own in alike.items():
        after |= _by_largest_remainder(own, abs(flows.whole[_into(path)]))
    return [after[place] for place in range(len(pieces))]


def is_rounded(before: int, after: int, ratio: Fraction) -> bool:
    """Whether ``after`` is less than a share from before × ratio, which makes it exact where that divides."""
    return abs(before * ratio - after) < 1


def restated_lots(lots: Lots, shares: int) -> Lots:
    """The same trades and amounts over this many shares. A lot left with none gives the first its amount."""
    counts = share_out(shares, dict(enumerate(lots["quantity"].tolist())))
    new = lots.copy()
    new["quantity"], new["skipped"] = list(counts.values()), 0
    vanished = int(new["amount"][new["quantity"] == 0].sum())
    new = new[new["quantity"] > 0]
    new["amount"][0] += vanished
    new["price"] = list(map(average_price, new["amount"].tolist(), new["quantity"].tolist()))
    return new


def restated_hold(held: int, before: int, after: int) -> int:
    """The shares of a sale that stay held after a split: the same proportion, rounded down."""
    return held * after // before if held else 0


def restated_holds(sales: Mapping[Key, tuple[int, int, int]], ratio: Fraction) -> dict[Key, int]:
    """What stays held of one account's sales, each given as its held shares and its shares before and after.

    A sale that was wholly held stays so. The other holds are rounded together.
    """
    parts = restated({key: held for key, (held, before, _after) in sales.items() if held < before}, ratio)
    return {key: min(parts.get(key, after), after) for key, (_held, _before, after) in sales.items()}


def hold_before_split(now: int, held: tuple[int, int], shares: tuple[int, int]) -> int:
    """A hold in old shares again. ``held`` and ``shares`` are the sale's, before the split and after it."""
    return held[0] if now == held[1] else min(shares[0], now * shares[0] // (shares[1] or 1))


def left_after_offsetting(sides: Sequence[int]) -> list[int]:
    """What is left of one account's purchases and sales, the sales negative, once the oldest are offset."""
    bought, sold = (sum(abs(shares) for shares in sides if shares * sign > 0) for sign in (1, -1))
    to_offset, left = dict.fromkeys((1, -1), min(bought, sold)), []
    for shares in sides:
        sign = 1 if shares > 0 else -1
        taken = min(abs(shares), to_offset[sign])
        to_offset[sign] -= taken
        left.append(shares - sign * taken)
    return left


def fraction_cash(fraction: Fraction, price: int) -> int:
    return rounded(fraction * price / PRICE_UNITS_PER_CENTAVO)


@article("376")
def cash_for_fractions(fractions: Mapping[Key, Fraction], price: int) -> dict[Key, int]:
    """What each account collects for the fraction that rounding took from it, or pays for one that it gained.

    One total is rounded and then shared on each side, so that the pool neither gains nor loses.
    """
    lost = {key: part for key, part in fractions.items() if part > 0}
    gained = {key: -part for key, part in fractions.items() if part < 0}
    if not (lost and gained):
        return {}
    total = fraction_cash(Fraction(sum(lost.values())), price)
    amounts: dict[Key, int] = {}
    for sign, parts in ((1, lost), (-1, gained)):
        exact = {key: total * part / sum(parts.values()) for key, part in parts.items()}
        amounts |= {key: sign * amount for key, amount in _by_largest_remainder(exact).items() if amount}
    return amounts


@article("376")
def late_dividends(late: Mapping[Side, Mapping[Key, int]], per_share: int) -> dict[tuple[Side, Key], int]:
    """What each buyer of undelivered shares collects of a dividend and, as a negative, each seller pays.

    One total is rounded and then shared on each side, so that the pool neither gains nor loses.
    """
    if not (total := cost(min(sum(shares.values()) for shares in late.values()), per_share)):
        return {}
    return {
        (side, key): amount if side == Side.BUY else -amount
        for side, shares in late.items()
        for key, amount in share_out(total, shares).items()
    }
