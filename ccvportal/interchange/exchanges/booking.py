"""Booking a batch's new trades, each once, whether one report tells of it or two (article 316)."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.files.fix_links import Index, Known, shared_folio
from ccvportal.files.fix_trades import halves_differ, lone_half
from ccvportal.interchange.exchanges.known_trades import KnownTrades, as_checked, key_of, new_trade, tells_of
from ccvportal.interchange.exchanges.outcomes import FOLIO_TAKEN, HALVES_DIFFER, UNMATCHED_HALF, Item
from settlement.trades.folios import is_folio
from settlement.trades.intake import folio_taken, same_type, write_trades
from settlement.trades.numbering import Terms

write = locked(write_trades)


def joined_terms(one: Item, other: Item) -> Terms | None:
    """The trade that two halves make, if they agree. It was made at the earlier of their times."""
    bought, sold = (one.terms, other.terms) if one.report.buyer else (other.terms, one.terms)
    terms = bought._replace(seller=sold.seller, millisecond=min(bought.millisecond, sold.millisecond))
    agree = terms == sold._replace(buyer=bought.buyer, millisecond=terms.millisecond)
    kinds = sorted([one.type_code, other.type_code])
    return terms if agree and (same_type(kinds[1], kinds[0])) else None


class _Booking:
    def __init__(self, books: KnownTrades) -> None:
        self.books = books
        self.halves = Index()
        self.new: list[Known] = []
        self.told: list[tuple[Item, Known]] = []

    def _stored_by_1_0_0(self, item: Item) -> list[Known]:
        """That release kept no ids, and might have taken the report's own for the folio."""
        found = self.books.by_folio(item, item.report.first_folio)
        return [known for known in found if not known.links and tells_of(item, known)]

    def _attach(self, item: Item, known: Known, *, new: bool, link: bool = True) -> None:
        if link:
            self.books.remember(known, item)
        self.told.append((item, known))
        item.accept(key_of(known), new=new)

    def recognise(self, item: Item) -> bool:
        """Give a report of a trade that is there already its outcome, and say whether it was one."""
        linked, namesakes = self.books.linked(item.links), self.books.by_folio(item, item.report.folio)
        if item.report.is_half:
            # Its own id may be another trade's folio by chance. The pair's folio is checked when it is made.
            namesakes = [known for known in namesakes if not known.links or tells_of(item, known)]
        found = linked + namesakes
        if same := [known for known in found if tells_of(item, known)] or self._stored_by_1_0_0(item):
            # Its ids stay with the correction that has taken them to another folio, if one has.
            self._attach(item, same[0], new=False, link=not linked or same[0] in linked)
        elif found:
            item.refuse(FOLIO_TAKEN, folio_taken(found[0].security != item.security), "folio")
        return bool(same or found)

    def _make(self, items: Sequence[Item], folio: int | str, terms: Terms) -> None:
        known = self.books.add(new_trade(items[0], folio, terms, max(item.type_code for item in items)))
        self.new.append(known)
        for item in items:
            self._attach(item, known, new=True)
            item.counts = item is items[-1]

    def _partners(self, item: Item) -> list[Item]:
        found: list[Item] = [known.detail for known in self.halves.linked(item.links)]
        return [half for half in found if half.outcome is None and half.report.side != item.report.side]

    def _match(self, item: Item) -> None:
        for partner in self._partners(item):
            if terms := joined_terms(partner, item):
                folio = shared_folio(partner.report, item.report)
                if folio is not None and is_folio(folio) and not self.books.by_folio(item, folio):
                    self._make([partner, item], folio, terms)
                else:
                    for half in (partner, item):
                        half.refuse(FOLIO_TAKEN, folio_taken(), "folio")
                return
        report = item.report
        self.halves.add(Known(report.exchange, report.trade_date, None, None, set(item.links), item))

    def take(self, items: Sequence[Item]) -> None:
        for item in items:
            if self.recognise(item):
                continue
            if item.report.is_half:
                self._match(item)
            else:
                self._make([item], item.report.folio or 0, item.terms)
        left = [item for item in items if item.outcome is None and not self.recognise(item)]
        for item, partners in [(item, self._partners(item)) for item in left]:
            if partners:
                item.refuse(HALVES_DIFFER, halves_differ())
            else:
                item.refuse(UNMATCHED_HALF, lone_half())


@article("316")
def book_new(stamp: Stamp, items: Sequence[Item], books: KnownTrades, source: str) -> None:
    booking = _Booking(books)
    booking.take(items)
    if not booking.new:
        return
    try:
        ids = write(stamp, as_checked(booking.new), source)
    except Refusal as refusal:
        message = _("The trades that came with it were refused together: %(cause)s") % {"cause": refusal}
        for item, known in booking.told:
            if not known.detail.id:
                item.refuse(refusal.code, message)
        return
    for known, pk in zip(booking.new, ids.tolist(), strict=True):
        known.detail.id = pk
