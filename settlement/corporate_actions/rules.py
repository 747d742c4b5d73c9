"""The arithmetic of splits and dividends, in whole shares and centavos."""

from collections.abc import Mapping
from fractions import Fraction
from math import floor

from ccvportal.common.articles import article
from ccvportal.common.money import Key, average_price, cost, share_out
from settlement.cycles.rules.lots import Lots
from settlement.words import Side


@article("376")
def restated(shares: Mapping[Key, int], ratio: Fraction) -> dict[Key, int]:
    """Each holding after a split, in whole shares.

    The total is rounded down and the fractions go by largest remainder, so two equal totals stay equal.
    """
    exact = {key: count * ratio for key, count in shares.items()}
    whole = {key: floor(count) for key, count in exact.items()}
    spare = floor(sum(exact.values())) - sum(whole.values())
    for key in sorted(exact, key=lambda key: (whole[key] - exact[key], key))[:spare]:
        whole[key] += 1
    return whole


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
