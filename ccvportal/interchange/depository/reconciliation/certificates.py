"""The certificate that ends a close: the books equal the depository's, and two people say so."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import Word, pgettext_noop
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.adoption import adopted_at
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.figures import Figures, figures_of
from ccvportal.interchange.depository.reconciliation.queries import under_review
from ccvportal.interchange.models import Certificate
from ccvportal.operations.models import DayClose
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on


class Standing(Word):
    AWAITING = "awaiting_statements", pgettext_noop("certificate", "Awaits statements")
    BLOCKED = "unexplained_breaks", pgettext_noop("certificate", "Has unexplained breaks")
    UNSIGNED = "unsigned", pgettext_noop("certificate", "Ready to sign")
    HALF_SIGNED = "signed_once", pgettext_noop("certificate", "Awaits the second signature")
    SIGNED = "signed", pgettext_noop("certificate", "Signed")
    WITH_EXCEPTIONS = "signed_with_exceptions", pgettext_noop("certificate", "Signed, with exceptions")


@dataclass(frozen=True)
class CertifiedDay:
    date: date
    certificate: Certificate | None
    due_at: datetime
    now: datetime

    @property
    def signers(self) -> list[str]:
        return [row.signer for row in self.certificate.signatures.all()] if self.certificate else []

    @property
    def standing(self) -> Standing:
        if (row := self.certificate) is None:
            return Standing.AWAITING
        if row.signed_at:
            return Standing.WITH_EXCEPTIONS if row.exceptions else Standing.SIGNED
        if row.unexplained:
            return Standing.BLOCKED
        return Standing.HALF_SIGNED if self.signers else Standing.UNSIGNED

    @property
    def signed(self) -> bool:
        return bool(self.certificate and self.certificate.signed_at)

    @property
    def overdue(self) -> bool:
        return not self.signed and self.now >= self.due_at


def certificate_of(day: date) -> Certificate | None:
    return Certificate.objects.filter(date=day, voided_at=None).first()


def certified_days(now: datetime, *, unsigned: bool = False, day: date | None = None) -> list[CertifiedDay]:
    """The days that have a certificate or should, the latest first. Each is due by the next opening."""
    rows = Certificate.objects.filter(voided_at=None).defer("figures").prefetch_related("signatures")
    closed = DayClose.objects.none()
    if since := adopted_at(local(now).date()):
        closed = DayClose.objects.filter(at__gte=since)
    elif unsigned:
        return []
    if day:
        closed, rows = closed.filter(date=day), rows.filter(date=day)
    if unsigned:
        closed, rows = (
            closed.exclude(date__in=rows.exclude(signed_at=None).values("date")),
            rows.filter(signed_at=None),
        )
    found = dict.fromkeys(closed.values_list("date", flat=True)) | {row.date: row for row in rows}
    calendar, parameters = business_calendar(), parameters_on(local(now).date())
    return [
        CertifiedDay(each, found[each], parameters.on(calendar.add(each, 1)).instant("opening_time"), now)
        for each in sorted(found, reverse=True)
    ]


def _tell(stamp: Stamp, kind: str, day: date, message: str) -> None:
    about = {"link": links.CERTIFICATE.format(day), "subject": f"certificate/{day}", "day": day}
    notify(stamp, Topic.OPERATIONS, f"certificate.{kind}", STAFF, message, **about)


def _void(stamp: Stamp, row: Certificate) -> None:
    if signers := [signature.signer for signature in row.signatures.all()]:
        row.voided_at = stamp.at
        row.save(update_fields=["voided_at"])
        audit.record(stamp, "certificate.void", row, digest=row.digest, signers=signers)
        message = gettext_noop(
            "The certificate of %(day)s has changed, so its signatures are void. Sign it again."
        )
        _tell(stamp, "void", row.date, message)
    else:
        row.delete()


def _is_certified(day: date) -> bool:
    return link_confirmed(day) and business_calendar().is_business_day(day)


def figures_to_certify(comparison: Comparison) -> Figures | None:
    """There are none until the statements cover every account. It only reads."""
    return figures_of(comparison) if _is_certified(comparison.day) and not comparison.uncovered() else None


def prepare(stamp: Stamp, comparison: Comparison) -> Certificate | None:
    """Bring a day's certificate up to its comparison, once that covers every account. Hold the lock."""
    return store(stamp, comparison, figures_to_certify(comparison))


def store(stamp: Stamp, comparison: Comparison, figures: Figures | None) -> Certificate | None:
    """The same, with figures that are already worked out."""
    if not _is_certified(day := comparison.day):
        return None
    current = Certificate.objects.filter(date=day, voided_at=None).defer("figures").first()
    if current and figures and current.digest == figures.digest:
        return current
    if current:
        _void(stamp, current)
    if figures is None:
        return None
    row = Certificate.objects.create(
        date=day,
        as_of=comparison.last.moment,
        prepared_at=stamp.at,
        figures=figures.stored,
        digest=figures.digest,
        exceptions=len(figures.breaks),
        unexplained=figures.unexplained,
    )
    audit.record(stamp, "certificate.prepare", row, digest=row.digest, exceptions=row.exceptions)
    if not row.unexplained and (current is None or current.unexplained):
        _tell(
            stamp, "ready", day, gettext_noop("The certificate of %(day)s is ready for two people to sign.")
        )
    return row


def still_reconciling() -> Refusal:
    return Refusal("still_reconciling", _("That day is still being reconciled. Try again in a moment."))


@locked
def sign(stamp: Stamp, day: date, digest: str = "") -> Certificate:
    """Sign a day's certificate. ``digest`` is that of the figures which the signer was shown."""
    if under_review(day).exists():
        raise still_reconciling()
    if (row := certificate_of(day)) is None:
        message = _("There is no certificate of %(day)s until its final statements cover every account.")
        raise Refusal("no_certificate", message % {"day": day})
    if digest and digest != row.digest:
        raise Refusal(
            "figures_changed", _("The figures have changed since you opened them. Read them again.")
        )
    if row.unexplained:
        message = _("Explain the day's breaks before signing. Unexplained: %(count)d.")
        raise Refusal("break_unexplained", message % {"count": row.unexplained})
    signers = [signature.signer for signature in row.signatures.all()]
    if row.signed_at:
        raise Refusal("already_signed", _("Two people have already signed it."))
    if stamp.actor in signers:
        raise Refusal("same_person", _("You have signed it. The second signature is another person's."))
    row.signatures.create(signer=stamp.actor, at=stamp.at)
    if len(signers) + 1 == Certificate.SIGNATURES:
        row.signed_at = stamp.at
        row.save(update_fields=["signed_at"])
    audit.record(stamp, "certificate.sign", row, digest=row.digest, exceptions=row.exceptions)
    return row


def flag_overdue(stamp: Stamp) -> None:
    """At an opening, tell staff of the last close's certificate if it is not signed. Hold the lock."""
    for day in certified_days(stamp.at, unsigned=True):
        if day.overdue and stamp.at - day.due_at < timedelta(days=1):
            _tell(stamp, "overdue", day.date, gettext_noop("The certificate of %(day)s is overdue."))
