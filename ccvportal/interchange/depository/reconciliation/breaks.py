"""What staff do about a break: explain it, clear it, or have the capital bear it."""

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.locations.entries import note_charge
from ccvportal.custody.locations.transfers import allow_for_missing
from ccvportal.interchange.depository.reconciliation import certificates, reviewing
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.queries import missing_assets
from ccvportal.interchange.depository.reconciliation.rules.causes import Cause
from ccvportal.interchange.models import Break, Certificate
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE
from ccvportal.ledger.posting import Move, post

State = Break.State
CHARGE = "depository_charge"
# How the reference of a charge to the capital begins.
BORNE = "BREAK"
# With any other cause the cash is somewhere, or a message will account for it.
BEARABLE = ("", Cause.FEE, Cause.NOT_INSTRUCTED, Cause.TRANSPOSED, Cause.DECIMAL, Cause.NOT_SHOWN)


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
        if reviewing.is_long(day):
            reviewing.certify_later(stamp, day)
        else:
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


def can_be_borne(row: Break) -> bool:
    """Whether it is cash that the latest statement still lacks, with nothing to account for it."""
    missing = row.asset == CASH and row.difference < 0 and not row.of_movement and row.gone_on is None
    return missing and row.state != State.CLEARED and row.cause in BEARABLE


@locked
def bear_break(stamp: Stamp, row: Break, amount: int, reason: str) -> None:
    """Charge missing cash, such as a bank's fee, to the CCV's capital. No member's money bears it."""
    _require_standing(row)
    if reviewing.breaks_may_change(row.last_seen):
        # That statement may show that the cash is back.
        raise certificates.still_reconciling()
    if not can_be_borne(row) or amount != -row.difference:
        raise Refusal("break_changed", _("Break %(folio)s is not a lack of that much cash.") % {"folio": row})
    explain_break(stamp, row, reason)
    if posting := post(
        stamp, CHARGE, [Move(CAPITAL, OUTSIDE, amount)], key=f"break/{row}", reference=f"{BORNE}{row}"
    ):
        note_charge(stamp, row.account, amount, posting)
    row.state, row.cleared_at, row.cleared_by = State.CLEARED, stamp.at, stamp.actor
    row.save()
    audit.record(stamp, "break.bear", row, amount=amount)
    allow_for_missing(stamp, missing_assets())
