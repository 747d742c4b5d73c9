"""The board approves a tariff or a new concept, and the director general announces it (articles 801, 802)."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.billing import rules
from ccvportal.billing.models import FeeConcept, TariffResolution
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near, require_past
from ccvportal.rulebook.definition import MONEY
from ccvportal.rulebook.definitions.billing import NOTICE, TARIFFS
from ccvportal.rulebook.parameters import check_value, parameters_on, require_notice, set_parameter
from ccvportal.rulebook.timing import timing_of

Status = TariffResolution.Status


def announced() -> QuerySet[TariffResolution]:
    """In order of effect, so the last one that has begun is in force."""
    rows = TariffResolution.objects.filter(status=Status.ANNOUNCED).select_related("concept")
    return rows.order_by("effective_from", "announced_at", "id")


def added_tariffs(day: date) -> dict[FeeConcept, int]:
    """The tariff, in centavos, of each added concept that has begun by that day."""
    rows = announced().filter(effective_from__lte=day)
    return {row.concept: MONEY.parse(row.value) for row in rows if row.concept}


def value_before(resolution: TariffResolution) -> str | None:
    """What is charged on the eve of a resolution. None for a new concept."""
    if resolution.concept is None:
        eve = date.fromordinal(resolution.effective_from.toordinal() - 1)
        return parameters_on(eve).text(resolution.parameter)
    last = announced().filter(concept=resolution.concept, effective_from__lt=resolution.effective_from).last()
    return last.value if last else None


def earliest_effect(today: date) -> date:
    return NOTICE.earliest(today, business_calendar())


def charged_from(resolution: TariffResolution) -> date:
    """The first day charged at the new tariff, since a month is billed at the tariffs of its first day."""
    day = resolution.effective_from
    if resolution.concept is None:
        return timing_of(resolution.parameter).first_day(day, business_calendar())
    month = rules.first_whole_month(day)
    if resolution.concept.basis == FeeConcept.Basis.YEAR and month.month != 1:
        return date(month.year + 1, 1, 1)
    return month


@article("802")
@locked
def approve_tariff(
    stamp: Stamp, subject: str | FeeConcept, value: str, approved_on: date, minute: str, effective_from: date
) -> TariffResolution:
    """Record the board's approval of a parameter's tariff, or of an added concept's. Nothing holds yet."""
    concept, parameter = (subject, "") if isinstance(subject, FeeConcept) else (None, subject)
    _check_tariff(parameter, value, is_added=concept is not None)
    require_past(stamp, approved_on)
    for day in (approved_on, effective_from):
        require_near(stamp, day)
    require_notice(effective_from, earliest_effect(stamp.day))
    if not minute.strip():
        raise Refusal("minute_required", _("Name the minute that records the board's decision."))
    waiting = TariffResolution.objects.filter(status=Status.APPROVED, parameter=parameter, concept=concept)
    if other := waiting.first():
        message = _("%(number)s changes the same tariff and awaits its announcement. Withdraw it first.")
        raise Refusal("resolution_pending", message % {"number": other})
    row = TariffResolution.objects.create(
        number=f"T-{TariffResolution.objects.count() + 1:05}",
        parameter=parameter,
        concept=concept,
        value=value,
        minute=minute,
        approved_on=approved_on,
        recorded_by=stamp.actor,
        effective_from=effective_from,
    )
    tariff, days = parameter or str(concept), [approved_on, effective_from]
    audit.record(stamp, "tariff.approve", row, tariff=tariff, value=value, minute=minute, days=days)
    message = gettext_noop(
        "The board approved %(number)s, on “%(label)s”. Announce it a month before %(day)s."
    )
    _tell(stamp, row, "tariff.approved", (Role.DIRECTOR_GENERAL,), message, links.TARIFF_RESOLUTIONS)
    return row


def _check_tariff(parameter: str, value: str, *, is_added: bool) -> None:
    if is_added:
        try:
            MONEY.parse(value)
        except ValueError:
            raise Refusal("bad_value", _("Give %(expects)s.") % {"expects": MONEY.expects}) from None
    elif check_value(parameter, value) not in TARIFFS:
        raise Refusal("not_a_tariff", _("%(name)s is not a tariff.") % {"name": parameter})


@article("801")
@locked
def approve_concept(
    stamp: Stamp,
    name: str,
    basis: FeeConcept.Basis,
    payers: FeeConcept.Payers,
    value: str,
    *,
    approved_on: date,
    minute: str,
    effective_from: date,
) -> TariffResolution:
    """Record the board's approval of a new concept, with its first tariff."""
    if not 0 < len(name := " ".join(name.split())) <= 120:
        raise Refusal("bad_name", _("A concept needs a name of up to 120 characters."))
    if any(each.name.casefold() == name.casefold() for each in added_concepts()):
        raise Refusal("concept_exists", _("There is already a concept of that name. Change its tariff."))
    concept = FeeConcept.objects.create(
        name=name, basis=FeeConcept.Basis(basis), payers=FeeConcept.Payers(payers)
    )
    return approve_tariff(stamp, concept, value, approved_on, minute, effective_from)


def added_concepts() -> QuerySet[FeeConcept]:
    """Those that the board has approved and not withdrawn."""
    standing = TariffResolution.objects.exclude(status=Status.WITHDRAWN).values("concept")
    return FeeConcept.objects.filter(pk__in=standing).order_by("id")


def _tell(
    stamp: Stamp, row: TariffResolution, kind: str, to: tuple[str, ...], message: str, link: str
) -> None:
    values = {"number": row, "label": row.label, "day": row.effective_from, "first": charged_from(row)}
    notify(stamp, Topic.FEES, kind, to, message, subject=f"tariff/{row}", link=link, **values)


def _require_waiting(row: TariffResolution) -> None:
    row.refresh_from_db()
    if row.status != Status.APPROVED:
        message = _("%(number)s has already been announced or withdrawn.")
        raise Refusal("already_decided", message % {"number": row})


@article("801", "802")
@locked
def announce(stamp: Stamp, row: TariffResolution, effective_from: date) -> None:
    """The month runs from this announcement. The board's date can be put off, but not advanced."""
    _require_waiting(row)
    require_near(stamp, effective_from)
    if effective_from < row.effective_from:
        message = _("The board approved it from %(day)s, so it cannot hold earlier.")
        raise Refusal("before_approval", message % {"day": row.effective_from})
    require_notice(effective_from, earliest_effect(stamp.day))
    if row.parameter:
        set_parameter(stamp, row.parameter, row.value, effective_from, f"{row} · {row.minute}", by_board=True)
    row.status, row.effective_from = Status.ANNOUNCED, effective_from
    row.announced_at, row.announced_by = stamp.at, stamp.actor
    row.save()
    audit.record(stamp, "tariff.announce", row, effective_from=effective_from)
    message = gettext_noop(
        "The director general announces the tariff that the board approved for “%(label)s” (%(number)s). "
        "It holds from %(day)s, and is charged from %(first)s."
    )
    _tell(stamp, row, "tariff.announced", (*THE_MARKET, Role.BOARD), message, links.TARIFFS)


@locked
def withdraw(stamp: Stamp, row: TariffResolution, reason: str) -> None:
    """Take back what has not been announced. What has is changed only by another resolution."""
    _require_waiting(row)
    require_reason(reason)
    row.status, row.reason = Status.WITHDRAWN, reason
    row.save()
    audit.record(stamp, "tariff.withdraw", row, reason=reason)
    message = gettext_noop("The resolution %(number)s was withdrawn before its announcement.")
    _tell(
        stamp, row, "tariff.withdrawn", (Role.DIRECTOR_GENERAL, Role.BOARD), message, links.TARIFF_RESOLUTIONS
    )
