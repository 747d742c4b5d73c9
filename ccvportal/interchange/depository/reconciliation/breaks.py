"""What staff do about a break: explain it, and clear it."""

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.interchange.depository.reconciliation import certificates
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.models import Break, Certificate

State = Break.State


def _require_standing(row: Break) -> None:
    row.refresh_from_db()
    if row.state == State.CLEARED:
        raise Refusal("break_cleared", _("Break %(folio)s is already cleared.") % {"folio": row})


@locked
def explain_break(stamp: Stamp, row: Break, explanation: str) -> None:
    _require_standing(row)
    row.state, row.explanation, row.explained_by = State.EXPLAINED, explanation, stamp.actor
    row.save()
    audit.record(stamp, "break.explain", row, explanation=explanation)
    for day in Certificate.objects.filter(date__range=(row.date, row.last_seen), voided_at=None).dates(
        "date", "day"
    ):
        certificates.prepare(stamp, Comparison(day))


@locked
def clear_break(stamp: Stamp, row: Break) -> None:
    """Close an explained break, which moves nothing. If the difference stays, it makes a new break."""
    _require_standing(row)
    if not row.explanation:
        raise Refusal("break_unexplained", _("Explain break %(folio)s before clearing it.") % {"folio": row})
    row.state, row.cleared_at, row.cleared_by = State.CLEARED, stamp.at, stamp.actor
    row.save()
    audit.record(stamp, "break.clear", row, asset=row.asset, difference=row.difference)
