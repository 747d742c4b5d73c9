"""What becomes of kept reports: staff mend, retry or dismiss them."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.trade_reports import FOLIO, NEW, TOTALS, Report, plain_id
from ccvportal.interchange.exchanges import kept
from ccvportal.interchange.exchanges.feed import judge
from ccvportal.interchange.exchanges.outcomes import Outcome, Result
from ccvportal.interchange.models import KeptReport

MENDABLE = (
    "action",
    "trade_date",
    "time",
    "folio",
    "security",
    "seller",
    "buyer",
    "quantity",
    "price",
    "term",
)


def try_again(stamp: Stamp, rows: Iterable[KeptReport], source: str) -> list[Outcome]:
    """Judge these open reports afresh. The caller holds the lock."""
    if not (items := kept.as_items(rows)):
        return []
    kept.keep(stamp, "", judge(stamp, "", items, source), source)
    return [item.ending for item in items]


def _open(row: KeptReport) -> KeptReport:
    row.refresh_from_db()
    if not row.is_open:
        raise Refusal("report_closed", _("Report %(number)s is no longer set aside.") % {"number": row})
    return row


@locked
def retry(stamp: Stamp, rows: Iterable[KeptReport]) -> list[Outcome]:
    """Try these reports again as they stand, after whatever stopped them has been put right."""
    rows = [_open(row) for row in rows]
    audit.record(stamp, "report.retry", len(rows), numbers=[row.pk for row in rows])
    return try_again(stamp, rows, "retried")


def mended(row: KeptReport, changes: Mapping[str, Any]) -> Report:
    """A kept report with these of its fields changed, or a refusal if it would still lack any."""
    report = Report.from_json(row.content)
    if report.action == TOTALS or row.code == "other_exchange" or not row.exchange:
        raise Refusal("not_mendable", _("This report cannot be mended. Its exchange must send it again."))
    changes = {name: value for name, value in changes.items() if value != getattr(report, name)}
    if "folio" in changes:
        # The ids that gave the old folio would lead back to it.
        others = {tag: text for tag, text in report.ids.items() if plain_id(text) != report.folio}
        report.ids = (others if report.action == NEW else {}) | {FOLIO: str(changes["folio"])}
        report.earlier = {}
    for name, value in changes.items():
        setattr(report, name, value)
    report.isin = "" if "security" in changes else report.isin
    report.currency = CASH if "price" in changes else report.currency
    report.settles_on = None if "term" in changes else report.settles_on
    report.exchange, report.code, report.fault, report.column = row.exchange, "", "", ""
    needed = ["trade_date", "folio"]
    if report.action != CANCEL:
        needed += [
            "time",
            "security",
            "quantity",
            "price",
            *([report.side] if report.side else ["seller", "buyer"]),
        ]
    if report.action not in (NEW, CANCEL, CORRECT) or any(getattr(report, n) in (None, "") for n in needed):
        message = _("A trade needs its date, time, folio, security, seller, buyer, quantity and price.")
        raise Refusal("incomplete_report", message)
    return report


@locked
def mend(stamp: Stamp, row: KeptReport, changes: Mapping[str, Any], reason: str) -> Outcome:
    """Change a kept report and book it. The original stays. A report that is still bad is not changed."""
    require_reason(reason)
    before, report = _open(row).content, mended(row, changes)
    row.content, row.mended, row.note = report.as_json(), True, reason
    row.save()
    row.links.all().delete()
    kept.link([row])
    changed = {
        name: [before[name], row.content[name]] for name in MENDABLE if before[name] != row.content[name]
    }
    audit.record(stamp, "report.mend", row, changes=changed, reason=reason)
    (outcome,) = try_again(stamp, [row], f"mended {row}")
    if outcome.result == Result.SET_ASIDE:
        raise Refusal(outcome.code, _("It would still be set aside: %(cause)s") % {"cause": outcome.reason})
    return outcome


@locked
def dismiss(stamp: Stamp, rows: Iterable[KeptReport], reason: str) -> int:
    """Close these reports without booking them. Their resends are ignored for as long as they are bad."""
    require_reason(reason)
    rows = [_open(row) for row in rows]
    for row in rows:
        row.state, row.note = KeptReport.State.DISMISSED, reason
        row.resolved_at, row.resolved_by = stamp.at, stamp.actor
        row.save()
        row.links.all().delete()
    audit.record(stamp, "report.dismiss", len(rows), numbers=[row.pk for row in rows], reason=reason)
    return len(rows)
