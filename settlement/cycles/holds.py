"""Holding sales out of netting and settlement, and releasing them (the 2003 thesis, chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.common.rows import Rows, Tally
from ccvportal.common.words import by_count
from ccvportal.market.models import Split
from settlement.cycles.hold_book import HoldBook, Sale
from settlement.models import Trade
from settlement.positions.for_margin import GONE
from settlement.trades.detours import trade_is_gone

# A sale's id, and the shares to hold or to release. None is all that can be.
Order = tuple[int, int | None]


@dataclass(frozen=True)
class HoldRow:
    """A row of a file. It says how its sale is to stand, so that sending it again changes nothing.

    ``held`` is the shares held afterwards: if None, all for a hold and none for a release. ``released`` is
    how many a release believes that it frees.
    """

    row: int
    trade: int
    held: int | None = None
    released: int | None = None


@dataclass(frozen=True)
class HoldRows(Rows):
    rows: list[HoldRow]
    # The latest split when they were read. After another, their shares may not mean the same.
    last_split: int = 0


def _within(quantity: int | None, most: int, message: str) -> int:
    shares = most if quantity is None else quantity
    if not 0 < shares <= most:
        raise Refusal("bad_quantity", message % {"most": f"{most:,}"})
    return shares


def _require_live(sale: Sale) -> None:
    if sale.status in GONE:
        raise trade_is_gone(sale.key)


def _to_hold(sale: Sale, quantity: int | None) -> int:
    _require_live(sale)
    if sale.seller == sale.buyer:
        raise Refusal("trade_is_cross", _("A cross is extinguished against itself, so it cannot be held."))
    if sale.netted:
        raise Refusal(
            "already_netted",
            _("Sale %(key)s has been netted; it is too late to hold it.") % {"key": sale.key},
        )
    most = sale.shares - sale.held
    message = by_count(
        most,
        _("At most 1 more share of this sale can be held."),
        _("At most %(most)s more shares of this sale can be held."),
    )
    return _within(quantity, most, message)


def _only_held(most: int) -> str:
    return by_count(
        most, _("Only 1 share of this sale is held."), _("Only %(most)s shares of this sale are held.")
    )


def _to_release(sale: Sale, quantity: int | None) -> int:
    _require_live(sale)
    if not sale.held:
        raise Refusal("not_held", _("No shares of sale %(key)s are held.") % {"key": sale.key})
    return _within(quantity, sale.held, _only_held(sale.held))


@locked
def hold_each(stamp: Stamp, orders: Sequence[Order]) -> int:
    """Hold, in turn, so many more shares of each sale that is not yet netted. Returns how many."""
    book = HoldBook([trade for trade, _quantity in orders])
    shares = sum(book.change(book.sales[pk], _to_hold(book.sales[pk], wanted)) for pk, wanted in orders)
    book.save(stamp)
    return shares


@locked
def release_each(stamp: Stamp, orders: Sequence[Order]) -> int:
    """Release, in turn, so many of each sale's held shares. Returns how many."""
    book = HoldBook([trade for trade, _quantity in orders])
    shares = sum(book.change(book.sales[pk], -_to_release(book.sales[pk], wanted)) for pk, wanted in orders)
    book.save(stamp)
    return shares


def hold_sales(stamp: Stamp, sales: Sequence[Trade], quantity: int | None = None) -> int:
    return hold_each(stamp, list({sale.pk: quantity for sale in sales}.items()))


def release_sales(stamp: Stamp, sales: Sequence[Trade], quantity: int | None = None) -> int:
    return release_each(stamp, list({sale.pk: quantity for sale in sales}.items()))


def hold(stamp: Stamp, sale: Trade, quantity: int | None = None) -> int:
    return hold_sales(stamp, [sale], quantity)


def release(stamp: Stamp, sale: Trade, quantity: int | None = None) -> int:
    return release_sales(stamp, [sale], quantity)


def _still_to_hold(sale: Sale, row: HoldRow) -> int:
    _require_live(sale)
    wanted = sale.shares if row.held is None else row.held
    if wanted == sale.held:
        return 0
    figures = {"held": f"{sale.held:,}", "shares": f"{sale.shares:,}"}
    if wanted < sale.held:
        message = by_count(
            sale.held,
            _("This sale already has 1 share held. To hold none, release it."),
            _("This sale already has %(held)s shares held. To hold fewer, release the rest."),
        )
        raise Refusal("bad_quantity", message % figures)
    if wanted > sale.shares and not sale.netted:
        message = by_count(
            sale.shares, _("This sale has only 1 share."), _("This sale has only %(shares)s shares.")
        )
        raise Refusal("bad_quantity", message % figures)
    return _to_hold(sale, wanted - sale.held)


def _still_to_release(sale: Sale, row: HoldRow, ever_held: bool) -> int:
    _require_live(sale)
    # A sale that was never held is a mistyped folio, and the one that was meant would go on to be late.
    if (shares := sale.held - (row.held or 0)) == 0 and (sale.held or ever_held):
        return 0
    most = _to_release(sale, None)
    figures = {"most": f"{most:,}"}
    if shares < 0:
        raise Refusal("bad_remainder", _only_held(most) % figures)
    if row.released is not None and row.held is None and row.released < most:
        message = by_count(
            most,
            _("This sale has 1 share held. To release a part, say here how many stay held."),
            _("This sale has %(most)s shares held. To release a part, say here how many stay held."),
        )
        raise Refusal("bad_remainder", message % figures)
    if row.released is not None and row.held is not None and row.released != shares:
        message = by_count(
            most,
            _("The shares released and those that stay held must add up to the 1 held now."),
            _("The shares released and those that stay held must add up to the %(most)s held now."),
        )
        raise Refusal("bad_remainder", message % figures)
    return shares


# The column that is blamed for each refusal. Any other is the folio's.
COLUMNS = {"bad_quantity": "quantity", "split_since": "quantity", "bad_remainder": "still_held"}


def plan_rows(given: HoldRows, accounts: Sequence[int], *, releasing: bool) -> tuple[HoldBook, Tally]:
    """What these rows would do to sales in these position accounts. It writes nothing."""
    book, tally, own = HoldBook([row.trade for row in given.rows]), Tally.of(given), set(accounts)
    split = set(Split.objects.filter(pk__gt=given.last_split).values_list("security", flat=True))
    ever_held = book.ever_held() if releasing else set()
    for row in given.rows:
        sale = book.sales[row.trade]
        with tally.judging(row.row, COLUMNS, "folio"):
            if sale.seller not in own:
                raise Refusal("unknown_trade", _("You have no trade %(key)s.") % {"key": sale.key})
            if sale.security in split and (row.held or row.released):
                raise Refusal("split_since", _("Its security has been split since this row was entered."))
            if releasing:
                tally.count(book.change(sale, -_still_to_release(sale, row, sale.id in ever_held)))
            else:
                tally.count(book.change(sale, _still_to_hold(sale, row)))
    return book, tally


@locked
def apply_rows(stamp: Stamp, given: HoldRows, accounts: Sequence[int], *, releasing: bool) -> Tally:
    """Carry out a file of holds, or one of releases."""
    book, tally = plan_rows(given, accounts, releasing=releasing)
    tally.require_acceptable(given)
    book.save(stamp)
    return tally
