"""Finding the trade that each of a batch's cancellations and corrections means, and applying it."""

from collections.abc import Sequence
from datetime import date
from hashlib import sha256

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.files.fix_links import Known
from ccvportal.files.fix_trades import earlier_folio, halves_differ, lone_half
from ccvportal.files.kinds import CANCEL
from ccvportal.files.trade_reports import EXECUTION_ID, FOLIO, REPORT_ID, plain_id
from ccvportal.interchange.exchanges import amendments
from ccvportal.interchange.exchanges.booking import joined_terms
from ccvportal.interchange.exchanges.known_trades import (
    EXCHANGE_CODES,
    KnownTrades,
    as_checked,
    key_of,
    new_trade,
    tells_of,
)
from ccvportal.interchange.exchanges.outcomes import HALVES_DIFFER, UNKNOWN_TRADE, UNMATCHED_HALF, Item
from ccvportal.interchange.models import Correction
from settlement.models import Trade
from settlement.trades.amendments import cancel_trade
from settlement.trades.detours import ambiguous_folio
from settlement.trades.numbering import Terms


def _has_figures(item: Item, known: Known) -> bool:
    report, terms = item.report, known.detail.versions[-1][0]
    return report.quantity in (None, terms.quantity) and report.price in (None, terms.price)


def _target(item: Item, books: KnownTrades) -> Known:
    report = item.report
    named = books.amended(report, item.scope, item.security if item.scope else None)
    named = [known for known in named if known.detail.id]
    if report.action == CANCEL:
        # A bare folio that only the cancellation's own report id matches may be a coincidence.
        strong = {plain_id(text) for text in report.earlier.values()} | {report.folio}
        named = [k for k in named if k.links or k.folio in strong or _has_figures(item, k)]
    if not named and not report.security and not report.earlier.keys() & {REPORT_ID, EXECUTION_ID}:
        day = (report.trade_date or date.min).toordinal()
        if books.numbering.by_security(day, EXCHANGE_CODES[report.exchange]):
            message = _("Its exchange numbers folios by security, so a cancellation must name its security.")
            raise Refusal("ambiguous_folio", message)
    if not named:
        folio = earlier_folio(report) or next(iter(report.earlier.values()), report.folio)
        raise amendments.unknown_trade(f"{report.exchange}/{report.trade_date}/{folio}")
    # A row of a table names its trade outright, so its correction may be of the security itself.
    any_security = not report.security or (FOLIO in report.ids and report.action != CANCEL)
    if not (same := [known for known in named if any_security or known.security == item.security]):
        raise amendments.other_security(key_of(named[0]))
    if len(same) > 1 and report.action == CANCEL:
        same = [known for known in same if _has_figures(item, known)] or same
    if len(same) > 1 and not any(known.links for known in same):
        # 1.0.0 kept no ids. It went by the earlier id of the kind that it took for a folio.
        earlier = [plain_id(text) for text in report.earlier.values()]
        same = [known for known in same if known.folio in earlier] or same
    if len(same) > 1:
        raise ambiguous_folio(map(key_of, same))
    return same[0]


def _digest(item: Item) -> str:
    """What tells a correction's resend from a return to earlier terms, if it has an id of its own."""
    report = item.report
    if not report.ids.keys() & {REPORT_ID, EXECUTION_ID}:
        return ""
    named = report.exchange, str(report.trade_date), sorted(report.ids.items()), tuple(item.terms)
    return sha256(repr(named).encode()).hexdigest()


def _was_applied(item: Item, target: Known, books: KnownTrades) -> bool:
    if (digest := _digest(item)) and Correction.objects.filter(digest=digest).exists():
        return True
    # 1.0.0 stored a correction under its own report's id, as a trade with no ids.
    stored = books.by_folio(item, item.report.first_folio)
    return any(known is not target and not known.links and tells_of(item, known) for known in stored)


@locked
def _correct(
    stamp: Stamp, items: Sequence[Item], terms: Terms, target: Known, books: KnownTrades, source: str
) -> None:
    item, old_id = items[0], target.detail.id
    report, latest = item.report, target.detail.versions[-1][0]
    renumbered = len(items) == 1 and earlier_folio(report) == target.folio != report.folio
    if report.side and terms._replace(millisecond=latest.millisecond) == latest:
        terms, renumbered = latest, False  # The other member's report has made this correction.
    folio = report.folio if renumbered else target.folio
    corrected = new_trade(item, folio or 0, terms, max(each.type_code for each in items))
    own_id = report.ids.get(REPORT_ID) or report.ids.get(EXECUTION_ID, "")
    trade = Trade.objects.get(pk=old_id)
    changed = amendments.correct(stamp, trade, as_checked([corrected]), source, own_id)
    digests = [Correction(digest=digest) for digest in map(_digest, items) if digest]
    Correction.objects.bulk_create(digests, ignore_conflicts=True)
    known = target
    if changed:
        known = books.add(corrected) if renumbered else target
        known.security, known.detail.id = terms.security, Trade.objects.latest("id").pk
        if not renumbered:
            known.detail.versions.append(corrected.detail.versions[0])
        books.move_links(target, known, old_id)
    for each in items:
        books.remember(known, each)
        each.accept(key_of(known), new=changed)
        each.counts = each is items[-1] or not changed


class _Amending:
    def __init__(self, stamp: Stamp, books: KnownTrades, source: str) -> None:
        self.stamp, self.books, self.source = stamp, books, source
        self.halves: dict[Item, Known] = {}

    def _correct_by_halves(self, item: Item, target: Known) -> None:
        others = [
            h for h, known in self.halves.items() if known is target and h.report.side != item.report.side
        ]
        for partner in others:
            if terms := joined_terms(partner, item):
                _correct(self.stamp, [partner, item], terms, target, self.books, self.source)
                del self.halves[partner]
                return
        self.halves[item] = target
        item.refuse(UNMATCHED_HALF, lone_half())
        for half in [*others, item] if others else []:
            half.refuse(HALVES_DIFFER, halves_differ())

    def apply(self, item: Item) -> None:
        target = _target(item, self.books)
        if item.report.action == CANCEL:
            item.accept(key_of(target), new=cancel_trade(self.stamp, Trade.objects.get(pk=target.detail.id)))
        elif _was_applied(item, target, self.books):
            item.accept(key_of(target), new=False)
        elif item.report.is_half:
            self._correct_by_halves(item, target)
        else:
            _correct(self.stamp, [item], item.terms, target, self.books, self.source)


@article("316")
def amend(stamp: Stamp, items: Sequence[Item], books: KnownTrades, source: str) -> None:
    """Apply them in order. One that names a correction which comes after it is tried again."""
    amending = _Amending(stamp, books, source)
    while items:
        early = []
        for item in items:
            unlisted = item.outcome if item.report.security and item.security is None else None
            try:
                amending.apply(item)
            except Refusal as refusal:
                if refusal.code == UNKNOWN_TRADE:
                    early.append(item)
                item.refuse(refusal.code, refusal.message, "folio")
                # It waits with its trade for their security to be listed.
                item.outcome = unlisted if unlisted and refusal.code == UNKNOWN_TRADE else item.outcome
        items = early if len(early) < len(items) else []
