"""The stored trades that a batch of reports could be about, and the ids that it adds to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ccvportal.common import bulk
from ccvportal.files.fix_links import Index, Known, Link, is_same, links_of, unscoped_links
from ccvportal.files.trade_reports import NEW, Report, plain_id
from ccvportal.interchange.exchanges.outcomes import Item
from ccvportal.interchange.models import TradeLink
from settlement.trades.checking import CheckedTrades
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import Folio, is_folio, label_of, number_of
from settlement.trades.intake import same_type
from settlement.trades.numbering import Numbering, Stored, Terms, Wanted, stored_by_id, stored_with_folios

EXCHANGE_CODES = {exchange.name: exchange.value for exchange in Exchange}
EXCHANGE_NAMES = {code: name for name, code in EXCHANGE_CODES.items()}


@dataclass(slots=True)
class Revisions:
    """The ``detail`` of a known trade: the id of its latest row, and the terms and type of every one."""

    id: int
    label: str
    versions: list[tuple[Terms, int]]


def key_of(known: Known) -> str:
    return f"{known.exchange}/{known.day}/{known.detail.label or known.folio}"


def tells_of(item: Item, known: Known) -> bool:
    """Whether a report has the terms of any revision. One member's may have its own time, and one party."""
    report = item.report
    for terms, type_code in known.detail.versions:
        if report.side:
            unstated = (
                {} if not report.is_half else {"buyer" if report.seller else "seller": item.terms.seller}
            )
            terms = terms._replace(millisecond=item.terms.millisecond, **unstated)
        if terms == item.terms and same_type(type_code, item.type_code):
            return True
    return False


def new_trade(item: Item, folio: Folio, terms: Terms, type_code: int) -> Known:
    report, detail = item.report, Revisions(0, label_of(folio, item.scope), [(terms, type_code)])
    return Known(report.exchange, report.trade_date, folio, terms.security, detail=detail)


def as_checked(trades: Sequence[Known]) -> CheckedTrades:
    """The latest terms of these trades, as intake takes them."""
    rows = [
        (
            row,
            (known.day or date.min).toordinal(),
            EXCHANGE_CODES[known.exchange],
            number_of(known.folio or 0),
            *terms,
            kind,
        )
        for row, known in enumerate(trades, 1)
        for terms, kind in known.detail.versions[-1:]
    ]
    labels = [known.detail.label for known in trades]
    columns = list(np.array(rows, np.int64).T)
    return CheckedTrades(*columns, *[np.array(labels, object)] * any(labels))


def _folios_named(report: Report) -> set[Folio | None]:
    if report.action == NEW and not report.is_half:
        return {report.folio, report.first_folio}
    return {report.folio, *map(plain_id, [*report.ids.values(), *report.earlier.values()])}


def _wanted(items: Sequence[Item]) -> Iterator[Wanted]:
    for item in items:
        report = item.report
        day, exchange = (report.trade_date or date.min).toordinal(), EXCHANGE_CODES[report.exchange]
        for folio in _folios_named(report):
            if folio is not None and is_folio(folio):
                yield day, exchange, folio, item.scope


class KnownTrades(Index):
    def __init__(self, items: Sequence[Item], numbering: Numbering) -> None:
        super().__init__()
        self.numbering = numbering
        self._unsaved: list[tuple[Known, Link]] = []
        # By a digest, a tag and a side: how many of its trades were looked at, and those with no such id.
        self._sifted: dict[tuple[int, str, int], tuple[int, list[Known]]] = {}
        digests = {link.digest for item in items for link in item.links}
        for item in items:
            if item.report.earlier:
                digests.update(link.digest for link in links_of(item.report, item.scope, item.report.earlier))
        stored = stored_with_folios(_wanted(items), numbering)
        linked = bulk.look_up(TradeLink, ["trade"], "digest", digests)
        if others := {trade for (trade,) in linked} - {each.id for each in stored}:
            stored = sorted([*stored, *self._with_earlier_revisions(others)], key=lambda each: each.id)
        self._load(list(dict.fromkeys(stored)))

    def _with_earlier_revisions(self, ids: set[int]) -> list[Stored]:
        found = stored_by_id(ids)
        names = [(each.day, each.exchange, each.folio, each.label.partition("@")[2]) for each in found]
        return stored_with_folios(names, self.numbering)

    def _load(self, stored: Sequence[Stored]) -> None:
        links = defaultdict(set)
        rows = bulk.look_up(
            TradeLink, ("trade", "tag", "digest", "side"), "trade", (each.id for each in stored)
        )
        for trade, tag, digest, side in rows:
            links[trade].add(Link(str(tag), digest, side))
        trades: dict[tuple[int, int, Folio, str], Known] = {}
        for each in stored:
            if (name := (each.day, each.exchange, each.folio, each.label)) not in trades:
                place = EXCHANGE_NAMES[each.exchange], date.fromordinal(each.day), each.folio
                trades[name] = Known(*place, None, detail=Revisions(0, each.label, []))
            known = trades[name]
            known.security, known.detail.id = each.terms.security, each.id
            known.detail.versions.append((each.terms, each.type_code))
            known.links |= links[each.id]
        for known in trades.values():
            self.add(known)

    def _without_such_an_id(self, digest: int, like: Link) -> list[Known]:
        if not (trades := self._by_digest.get(digest)):
            return []
        seen, left = self._sifted.get(key := (digest, like.tag, like.side), (0, []))
        left = [
            known
            for known in (*left, *trades[seen:])
            if not any((own.tag, own.side) == (like.tag, like.side) for own in known.links)
        ]
        self._sifted[key] = len(trades), left
        return left

    def linked(self, links: list[Link]) -> list[Known]:
        """A weaker id may be that of thousands of trades, but names none that has the strongest's kind."""
        if not links:
            return []
        found = [*self._by_digest.get(links[0].digest, ())]
        for link in links[1:]:
            found += self._without_such_an_id(link.digest, links[0])
        return [known for known in dict.fromkeys(found) if is_same(links, known)]

    def unlink(self, known: Known) -> None:
        super().unlink(known)
        self._sifted.clear()

    def by_folio(self, item: Item, folio: Folio | None) -> list[Known]:
        return self.with_folio(item.report, folio, item.security if item.scope else None)

    def remember(self, known: Known, item: Item) -> None:
        """Note that this report's ids name this trade."""
        links = item.links + unscoped_links(item.report) if item.scope else item.links
        self._unsaved += [(known, link) for link in self.link(known, links)]

    def move_links(self, old: Known, new: Known, old_id: int) -> None:
        """After a correction, whatever named the old row names the new one."""
        TradeLink.objects.filter(trade=old_id).update(trade=new.detail.id)
        if new is not old:
            self.link(new, old.links)
            self.unlink(old)
            self._unsaved = [(new if known is old else known, link) for known, link in self._unsaved]

    def save_links(self) -> None:
        rows = [
            (link.digest, known.detail.id, int(link.tag), link.side)
            for known, link in self._unsaved
            if known.detail.id
        ]
        if rows:
            columns = np.array(rows, np.int64).T
            bulk.insert_arrays(TradeLink, dict(zip(("digest", "trade", "tag", "side"), columns, strict=True)))
        self._unsaved = []
