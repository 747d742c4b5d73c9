"""Keeping the reports that a feed could not book, once each, until something resolves them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from hashlib import sha256

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, links
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import EXCHANGES, ExchangeUsers, Role
from ccvportal.files.fix_links import digest_of
from ccvportal.files.kinds import CORRECT
from ccvportal.files.trade_reports import NEW, UNKNOWN, Report, plain_id
from ccvportal.interchange.exchanges.outcomes import (
    FOLIO_TAKEN,
    HALVES_DIFFER,
    UNKNOWN_TRADE,
    UNMATCHED_HALF,
    Item,
    Outcome,
    Result,
    cause_of,
)
from ccvportal.interchange.models import KeptLink, KeptReport

State = KeptReport.State
# The fields that differ between a message and its resend.
ENVELOPE = re.compile(rb"\x01(?:9|10|34|43|52|97|122|369|570)=[^\x01]*")
# These are usually resolved within moments, so they are alerted only if they last.
SOON_RESOLVED = (UNMATCHED_HALF, UNKNOWN_TRADE)
SAID = ("action", "exchange", "trade_date", "time", "folio", "earlier", "side", "security", "seller", "buyer")
FIGURES = ("quantity", "price", "currency", "term", "settles_on", "trade_type", "code")
ENDING = ["state", "code", "reason", "trade", "resolved_at", "resolved_by"]


def open_reports() -> QuerySet[KeptReport]:
    return KeptReport.objects.filter(state__in=KeptReport.OPEN)


@compiled
def _any_link() -> QuerySet[KeptLink, int]:
    return KeptLink.objects.values_list("pk", flat=True)[:1]


def any_open() -> bool:
    """Whether any report with an id is open. Nearly always none is, and a batch need look no further."""
    return bool(_any_link())


def as_items(rows: Iterable[KeptReport]) -> list[Item]:
    return [Item(Report.from_json(row.content), row) for row in rows]


def _digests(report: Report) -> set[int]:
    texts = {
        *report.ids.values(),
        *report.earlier.values(),
        *([] if report.folio is None else [report.folio]),
    }
    return {digest_of(report, str(text)) for text in texts}


def folios_awaited() -> set[int | str]:
    """Every id in the open reports, as a table would give it for a folio."""
    # Only the ids are read: a feed may have left reports open by the hundred thousand.
    pairs = open_reports().order_by().values_list("content__ids", "content__earlier")
    return {plain_id(text) for pair in pairs for ids in pair for text in (ids or {}).values()}


def woken_by(items: Sequence[Item]) -> list[Item]:
    """The open reports that share an id with these, or with one another in turn, oldest first."""
    rows: dict[int, KeptReport] = {}
    seen = {item.kept.pk for item in items if item.kept}
    reports = [item.report for item in items] if any_open() else []
    if any(report.action == CORRECT and report.is_half for report in reports):
        # The halves of a correction need have nothing in common but their trade.
        halves = open_reports().filter(code__in=(UNMATCHED_HALF, HALVES_DIFFER), content__action=CORRECT)
        rows = {row.pk: row for row in halves if row.pk not in seen}
    while reports:
        digests = {digest for report in reports for digest in _digests(report)}
        linked = {number for (number,) in bulk.look_up(KeptLink, ["report"], "digest", digests)}
        found = list(open_reports().filter(pk__in=bulk.among(linked - seen - rows.keys())))
        rows |= {row.pk: row for row in found}
        reports = [item.report for item in as_items(found)]
    return as_items(row for _number, row in sorted(rows.items()))


def _fingerprint(exchange: str, report: Report) -> str:
    said: object = ENVELOPE.sub(b"", report.original.strip()).partition(b"\x01\n")[0]
    if report.folio is not None:
        said = [str(getattr(report, name)) for name in (*SAID, *FIGURES)]
    return sha256(repr((exchange, said)).encode()).hexdigest()


def _original(report: Report) -> str:
    message = report.original
    if end := re.search(rb"\x0110=\d{3}\x01?", message):
        message = message[: end.end()]
    return message.decode(errors="replace").replace("\x01", "|").replace("\0", "\ufffd").strip()


def _subject(item: Item) -> tuple[object, ...]:
    report = item.report
    return (
        report.exchange,
        report.trade_date,
        report.folio,
        NEW if report.action == UNKNOWN else report.action,
    )


def _replaces(good: Item, bad: Item, by_security: bool) -> bool:
    """Whether one report is the good resend of another about the same folio."""
    if good.report.side not in ("", bad.report.side) and good.report.is_half and bad.report.side:
        return False
    if good.report.earlier != bad.report.earlier or (by_security and good.security != bad.security):
        return False
    if good.ending.code == UNMATCHED_HALF:
        return bad.ending.code not in (UNMATCHED_HALF, HALVES_DIFFER, FOLIO_TAKEN)
    # Other terms for a folio that was there already are a dispute, which a repeat of the first does not end.
    disputed = bad.ending.code == FOLIO_TAKEN and (good.ending.result != Result.BOOKED or not bad.kept)
    return (
        good.ending.is_good
        and not disputed
        and (good.security == bad.security or bad.security is None or bad.ending.code != FOLIO_TAKEN)
    )


def _replacements(items: Sequence[Item]) -> dict[Item, Item]:
    """Each bad report that a later one in the batch replaces, with that one."""
    bad: dict[tuple[object, ...], list[Item]] = {}
    replaced = {}
    for item in items:
        # Thousands of bad reports may have one folio, and none of those replaces another.
        if bad and not item.kept and (item.ending.is_good or item.ending.code == UNMATCHED_HALF):
            for earlier in bad.get(_subject(item), ()):
                if _replaces(item, earlier, bool(item.scope)):
                    replaced[earlier] = item
        if item.ending.is_kept and item.report.folio is not None:
            bad.setdefault(_subject(item), []).append(item)
    return replaced


def _note(stamp: Stamp, row: KeptReport, outcome: Outcome, replacement: Item | None) -> bool:
    """Put an outcome on an open row, and say whether that changed it."""
    before = row.state, row.code
    if outcome.is_kept:
        row.state, row.code, row.reason = State(outcome.result), outcome.code, outcome.reason
    if replacement or not outcome.is_kept:
        row.state = State.REPLACED if replacement else State.BOOKED
        row.trade = (replacement.ending if replacement else outcome).key
        row.resolved_at, row.resolved_by = stamp.at, stamp.actor
    return before != (row.state, row.code)


def _as_before(row: KeptReport, outcome: Outcome) -> Outcome:
    """The outcome of a report that was kept before, and still cannot be booked as it was sent."""
    if row.state == State.BOOKED:
        return Outcome(Result.REPEATED, key=row.trade, kept=row.pk)
    if not row.is_open:
        reason = _("It was set aside as number %(number)s, which is closed.") % {"number": row}
        reason = f"{reason} {outcome.reason}"
        return Outcome(Result.IGNORED, row.state, reason, row.trade, kept=row.pk)
    outcome.kept = row.pk
    return outcome


def link(rows: Sequence[KeptReport]) -> None:
    pairs = [(digest, row.pk) for row in rows for digest in _digests(Report.from_json(row.content))]
    bulk.insert_rows(KeptLink, ("digest", "report"), pairs)


def _keep_new(
    stamp: Stamp, exchange: str, items: Sequence[Item], replaced: dict[Item, Item], source: str
) -> list[KeptReport]:
    prints = {item: _fingerprint(exchange, item.report) for item in items}
    rows = {
        row.fingerprint: row for row in KeptReport.objects.filter(fingerprint__in=bulk.among(prints.values()))
    }
    new: dict[str, KeptReport] = {}
    for item, fingerprint in prints.items():
        if fingerprint not in rows and fingerprint not in new:
            report = item.report
            row = new[fingerprint] = KeptReport(
                exchange=exchange or (report.exchange if report.exchange in EXCHANGES else ""),
                fingerprint=fingerprint,
                at=stamp.at,
                actor=stamp.actor,
                source=source,
                original=_original(report),
                content=report.as_json(),
            )
            _note(stamp, row, item.ending, replaced.get(item))
    bulk.insert_all(list(new.values()))
    for fingerprint, number in bulk.look_up(KeptReport, ("fingerprint", "number"), "fingerprint", new):
        new[fingerprint].pk = number
    link([row for row in new.values() if row.is_open])
    for item, fingerprint in prints.items():
        if fingerprint in new:
            item.ending.kept = new[fingerprint].pk
        else:
            item.outcome = _as_before(rows[fingerprint], item.ending)
    if new:
        made = list(new.values())
        audit.record(stamp, "report.keep", source, first=made[0].pk, codes=Counter(row.code for row in made))
    return list(new.values())


def alert(stamp: Stamp, rows: Sequence[KeptReport]) -> None:
    """Tell operations and the exchange, once for each cause for as long as any report is open for it."""
    if not rows:
        return
    told = set(open_reports().filter(alerted=True).values_list("exchange", "code").distinct())
    message = gettext_noop("Reports from %(exchange)s could not be booked: %(count)s. The first: %(reason)s")
    counts = Counter((row.exchange, row.code) for row in rows)
    for row in rows:
        if (cause := (row.exchange, row.code)) not in told:
            told.add(cause)
            to = [Role.OPERATIONS, *([ExchangeUsers.of(row.exchange)] if row.exchange else [])]
            values = {
                "exchange": row.exchange or row.actor,
                "count": counts[cause],
                "reason": cause_of(row.code),
            }
            notify(stamp, Topic.TRADES, "feed.set_aside", to, message, link=links.SET_ASIDE, **values)
    KeptReport.objects.filter(pk__in=bulk.among(row.pk for row in rows)).update(alerted=True)


def keep(stamp: Stamp, exchange: str, items: Sequence[Item], source: str) -> None:
    """Store what came of a batch: new rows for what was not booked, and the end of those that now are."""
    if not any(item.kept or item.ending.is_kept for item in items):
        return
    replaced = _replacements(items)
    changed = [i.kept for i in items if i.kept and _note(stamp, i.kept, i.ending, replaced.get(i))]
    bulk.save_fields(changed, ENDING)
    if ended := [row.pk for row in changed if not row.is_open]:
        KeptLink.objects.filter(report__in=bulk.among(ended)).delete()
        audit.record(stamp, "report.resolve", len(ended), numbers=ended)
    if fresh := [item for item in items if not item.kept and item.ending.is_kept]:
        changed += _keep_new(stamp, exchange, fresh, replaced, source)
    alert(stamp, [row for row in changed if row.is_open and row.code not in SOON_RESOLVED])
