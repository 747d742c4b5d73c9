"""An exchange's opening prices, and its closing bars and volumes.

The prices of the exchange that lists a security are the ones that count (article 376.02). With none on file
the BMV's count, or BIVA's until the BMV has sent any. The volume is the sum of both.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_PRICE, price_text, rounded
from ccvportal.common.refusals import Refusal
from ccvportal.files.series import NONE_STAND_IN
from ccvportal.files.sheet import Sheet
from ccvportal.imports.feeds.delivery import Delivery, Doubt, Figure, Receipt
from ccvportal.imports.jumps import jumps_in
from ccvportal.imports.market_data import BAR, check_day, check_weekday
from ccvportal.market.hours import Sessions
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Bar, ExchangeBar, FedFigure, Security
from ccvportal.market.prices import in_shares_of, last_closes, store_bars, store_volumes
from ccvportal.market.rules import LONGEST_GAP, Prices, completed
from ccvportal.rulebook.parameters import parameters_on
from settlement.marks.judging import unapplied_splits

FIGURES = (*BAR, "volume")
# Two exchanges' closes that are further apart than this cannot both stand for the same day.
DISAGREEMENT = Fraction(5, 100)

Place = tuple[int, date]


def _jump(before: int, after: int) -> Doubt:
    return Doubt("jump", {"before": price_text(before), "after": price_text(after)})


class _Book:
    """What is on file for the securities and days of some rows, from each exchange and as the day's bars."""

    def __init__(self, exchange: str, figures: Sequence[Figure]) -> None:
        self.exchange = exchange
        known = Security.objects.filter(key__in=bulk.among({each.key for each in figures}))
        self.securities = {row[0]: row[1:] for row in known.values_list("key", "pk", "listing_exchange")}
        wanted = {
            "date__in": {each.day for each in figures},
            "security__in": bulk.among(pk for pk, _listing in self.securities.values()),
        }
        self.own: dict[Place, dict[str, int | None]] = {}
        self.others: dict[Place, dict[str, int | None]] = {}
        for row in ExchangeBar.objects.filter(**wanted).values_list("exchange", "security", "date", *FIGURES):
            (self.own if row[0] == exchange else self.others)[row[1:3]] = dict(
                zip(FIGURES, row[3:], strict=True)
            )
        bars = Bar.objects.filter(**wanted).values_list("security", "date", *BAR)
        self.bars = {row[:2]: Prices(*row[2:]) for row in bars}

    def place(self, figure: Figure) -> Place:
        assert figure.day
        return self.securities[figure.key][0], figure.day

    def listing(self, figure: Figure) -> str:
        return self.securities[figure.key][1]

    def said(self, figure: Figure, name: str, *, by_other: bool = False) -> int | None:
        return (self.others if by_other else self.own).get(self.place(figure), {}).get(name)

    def has(self, figure: Figure) -> bool:
        return all(value in (None, self.said(figure, name)) for name, value in figure.values.items())

    def counts(self, figure: Figure, name: str) -> bool:
        if listing := self.listing(figure):
            return listing == self.exchange
        return self.exchange == Security.Listing.BMV or not self.said(figure, name, by_other=True)

    def keep(self, figures: Sequence[Figure]) -> None:
        for figure in figures:
            given = {name: value for name, value in figure.values.items() if value is not None}
            self.own[self.place(figure)] = self.own.get(self.place(figure), dict.fromkeys(FIGURES)) | given
        rows = [(*place, self.exchange, *self.own[place].values()) for place in map(self.place, figures)]
        bulk.upsert_rows(ExchangeBar, ["security", "date", "exchange"], FIGURES, rows)

    def bar(self, figure: Figure) -> Prices:
        """The row as a whole bar. What it lacks is what its exchange gave before, or as for a typed price."""
        given = [figure.values[name] or self.said(figure, name) for name in BAR]
        opening, high, low, close = (price or figure.values["close"] for price in given)
        bar = Prices(opening, max(high, close), min(low, close), close)
        return completed(bar, [price is None for price in given[:3]], self.bars.get(self.place(figure)))

    def load(self, stamp: Stamp, figures: Sequence[Figure], counting: Sequence[Figure]) -> None:
        bars = {self.place(figure): self.bar(figure) for figure in counting}
        store_bars(stamp, [(*place, *bar) for place, bar in bars.items() if bar != self.bars.get(place)])
        self.keep(figures)
        volumes: Counter[Place] = Counter()
        for figure in figures:
            for by_other in (False, True):
                if (volume := self.said(figure, "volume", by_other=by_other)) is not None:
                    volumes[self.place(figure)] += volume
        store_volumes(volumes)


def _figures(delivery: Delivery, sheet: Sheet, names: Sequence[str]) -> list[Figure]:
    """The rows that can be true at this hour, and that have not been judged before."""
    stamp, index, found = delivery.stamp, SecurityIndex(), []
    hours, closing = Sessions().on(stamp.day), "close" in names
    known_from = hours.closes if closing else hours.opens
    if closing:
        early = _("The market closes at %(time)s, so this is not today's close. Send it after that.")
    else:
        early = _("The market opens at %(time)s, so this is not today's opening price. Send it after that.")
    lacking = sheet.stand_ins or [NONE_STAND_IN] * len(sheet)
    for row, record, stand_ins in zip(sheet.row_numbers, sheet.records(), lacking, strict=True):
        with delivery.refusing(row, record["security"]):
            check_day(day := record["date"], stamp.day)
            check_weekday(day)
            if day == stamp.day and stamp.at < known_from:
                raise Refusal("too_early", early % {"time": f"{known_from:%H:%M}"})
            if record.get("source_exchange") not in (None, delivery.sender):
                raise Refusal("other_exchange", _("An exchange sends only its own prices."))
            values = {name: record.get(name) for name in names}
            values |= {name: None for name, lacks in zip(BAR, stand_ins, strict=False) if lacks}
            if any((values.get(name) or 0) > MAX_PRICE for name in BAR):
                raise Refusal("bad_price", _("This price is too high. Check the decimal mark."))
            if delivery.is_new(figure := Figure(row, index.key(record["security"]), day, values)):
                found.append(figure)
    return found


def _unseen(delivery: Delivery, book: _Book, figures: Sequence[Figure]) -> list[Figure]:
    unseen = [figure for figure in figures if not book.has(figure)]
    delivery.receipt.unchanged += len(figures) - len(unseen)
    return unseen


def _opening_doubts(stamp: Stamp, book: _Book, figures: Sequence[Figure]) -> dict[int, Doubt]:
    """By row, the opening prices that are too far from the last close."""
    threshold, doubts = parameters_on(stamp.day).ratio("price_jump_threshold"), {}
    for day in {book.place(figure)[1] for figure in figures}:
        own = {book.place(figure)[0]: figure for figure in figures if figure.day == day}
        splits = unapplied_splits(day)
        for security, close in in_shares_of(day, last_closes(day - timedelta(days=1), own)).items():
            before, price = (
                rounded(close.price / splits.get(security, Fraction(1))),
                own[security].values["open"],
            )
            if day - close.date <= LONGEST_GAP and abs(price - before) > before * threshold:
                doubts[own[security].row] = _jump(before, price)
    return doubts


def _jumps(stamp: Stamp, book: _Book, figures: Sequence[Figure]) -> dict[str, Doubt]:
    """By security, the largest of the moves that a person would have to confirm if they were typed."""
    bars = [book.bar(figure) for figure in figures]
    columns = {name: [getattr(bar, name) for bar in bars] for name in BAR}
    columns |= {"security": [each.key for each in figures], "date": [each.day for each in figures]}
    jumps = jumps_in("prices", Sheet("", columns, [each.row for each in figures]), stamp.day)
    return {jump.series: _jump(jump.before, jump.after) for jump in reversed(jumps)}


def _conflict(book: _Book, figure: Figure) -> Doubt | None:
    """Whether the row contradicts the other exchange, or what a person entered."""
    close, other = figure.values["close"], book.said(figure, "close", by_other=True)
    if other and not book.listing(figure) and abs(close - other) > min(close, other) * DISAGREEMENT:
        (exchange,) = set(Security.Listing.values) - {book.exchange}
        return Doubt("disagreement", {"exchange": exchange, "before": price_text(other)})
    stored = book.bars.get(book.place(figure))
    if (
        not stored
        or not book.counts(figure, "close")
        or stored.close in (close, other, book.said(figure, "close"))
    ):
        return None
    # One figure for the whole bar, equal to this row's opening, is an opening price that was typed as a bar.
    if set(stored) == {figure.values["open"]}:
        return None
    return Doubt("staffs_price", {"before": price_text(stored.close)})


@article("376.02", "376.04")
@locked
def receive_openings(stamp: Stamp, exchange: str, sheet: Sheet) -> Receipt:
    """Store opening prices. They are no bars: they finish cash settlements, and never become a close."""
    delivery = Delivery(stamp, FedFigure.Kind.OPENING, exchange, sheet)
    figures = _figures(delivery, sheet, ["open"])
    book, good = _Book(exchange, figures), []
    figures = _unseen(delivery, book, figures)
    doubts = _opening_doubts(stamp, book, [each for each in figures if book.counts(each, "open")])
    for figure in figures:
        if figure.row in doubts:
            delivery.hold(figure, doubts[figure.row])
        else:
            delivery.receipt.count(book.said(figure, "open"), figure.values["open"])
            good.append(figure)
    book.keep(good)
    return delivery.finish()


@article("376.02")
@locked
def receive_closes(stamp: Stamp, exchange: str, sheet: Sheet) -> Receipt:
    delivery = Delivery(stamp, FedFigure.Kind.CLOSE, exchange, sheet)
    figures = _figures(delivery, sheet, FIGURES)
    book, good = _Book(exchange, figures), []
    figures = _unseen(delivery, book, figures)
    jumps = _jumps(stamp, book, [each for each in figures if book.counts(each, "close")])
    for figure in figures:
        if doubt := _conflict(book, figure) or (book.counts(figure, "close") and jumps.get(figure.key)):
            delivery.hold(figure, doubt)
        else:
            delivery.receipt.count(book.said(figure, "close"), figure.values)
            good.append(figure)
    book.load(stamp, good, [each for each in good if book.counts(each, "close")])
    return delivery.finish()


def load_accepted(stamp: Stamp, kept: FedFigure) -> None:
    """Load a row that waited. The caller holds the lock."""
    figures = [Figure(0, kept.key, kept.date, kept.figures)]
    book = _Book(kept.sender, figures)
    if kept.kind == FedFigure.Kind.OPENING:
        book.keep(figures)
    else:
        book.load(stamp, figures, figures)
