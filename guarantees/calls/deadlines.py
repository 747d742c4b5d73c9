"""Acting on the deadlines of calls: suspending, holding for staff, extending and annulling."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import suspensions
from ccvportal.agents.models import Agent, Suspension
from ccvportal.common import audit, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify, publish
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.outage import fell_in_outage
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls import rules
from guarantees.calls.call_book import CallBook, call_notices, suspension_cause, terms_at
from guarantees.calls.rules import Outcome, Terms
from guarantees.models import Call


@dataclass(frozen=True)
class CallMissed(Fact):
    """One of a call's deadlines passed with it still open."""

    call: Call


@compiled
def _running_calls() -> QuerySet[Call]:
    return Call.objects.open().filter(defaulted_at=None, held=False).select_related("agent").order_by("folio")


def _running() -> list[tuple[datetime, Call]]:
    """Each open call whose time is running, with its next deadline."""
    return [(call.next_deadline, call) for call in _running_calls() if call.next_deadline]


def next_deadline(after: datetime) -> datetime | None:
    """When the timetable must next look at calls. A deadline left over from earlier is due at once."""
    first = min((deadline for deadline, _call in _running()), default=None)
    return first and max(first, after + timedelta(microseconds=1))


@article("444", "447", "449", "450")
@locked
def enforce_deadlines(stamp: Stamp) -> int:
    """Act on every deadline that has fallen, and return how many there were."""
    fallen = [(deadline, call) for deadline, call in _running() if deadline <= stamp.at]
    calendar = business_calendar()
    # Definitive suspensions go first, so that no agent is also suspended temporarily for no time at all.
    for deadline, call in sorted(fallen, key=lambda each: each[1].final_at > stamp.at):
        outcome = rules.outcome_of_deadline(
            deadline, call.final_at, calendar, hourly=call.hourly, in_outage=fell_in_outage(deadline)
        )
        if outcome is Outcome.MOVED_OFF_HOLIDAY:
            reason = _("%(day)s is no longer a business day.") % {"day": local(deadline).date()}
            _extend(stamp, call, rules.off_holiday(deadline, calendar), reason)
        elif outcome is Outcome.HELD_FOR_STAFF:
            _hold(stamp, call)
        else:
            _miss(stamp, call, outcome)
    return len(fallen)


def _hold(stamp: Stamp, call: Call) -> None:
    call.held = True
    call.save()
    audit.record(stamp, "call.hold", call, agent=call.agent.code)
    message = gettext_noop(
        "The deadline of call %(folio)s of %(agent)s fell in an outage. Confirm or extend it."
    )
    notify(
        stamp,
        Topic.OPERATIONS,
        "call.held",
        STAFF,
        message,
        link=links.RISK_DESK,
        folio=call,
        agent=call.agent,
    )


def _miss(stamp: Stamp, call: Call, outcome: Outcome) -> None:
    call.missed_at, call.held = call.missed_at or stamp.at, False
    if outcome is Outcome.DEFINITIVE_SUSPENSION:
        call.defaulted_at = stamp.at
    call.save()
    audit.record(stamp, "call.miss", call, agent=call.agent.code, amount=call.amount)
    if outcome is Outcome.DEFINITIVE_SUSPENSION:
        message = gettext_noop("Call %(folio)s (%(concept)s) was not covered by its last deadline.")
        suspensions.suspend(stamp, call.agent, Suspension.Kind.DEFINITIVE, suspension_cause(call))
    else:
        message = gettext_noop(
            "Call %(folio)s (%(concept)s) is overdue. "
            "Deposit %(amount)s by %(due)s to avoid definitive suspension."
        )
        if outcome is Outcome.TEMPORARY_SUSPENSION:
            suspensions.suspend(stamp, call.agent, Suspension.Kind.TEMPORARY, Suspension.Cause.CALL)
    publish(call_notices(stamp, call, "missed", message))
    facts.record(CallMissed(stamp, call))


def _deadline_of(call: Call) -> datetime:
    call.refresh_from_db()
    if call.next_deadline is None:
        raise Refusal("no_deadline", _("Call %(folio)s has no deadline left to run.") % {"folio": call})
    return call.next_deadline


@locked
def confirm_deadline(stamp: Stamp, call: Call) -> None:
    """Treat a held deadline as missed, when staff find that the outage did not stop the payment."""
    deadline = _deadline_of(call)
    if not call.held:
        raise Refusal(
            "call_not_waiting", _("Call %(folio)s is not waiting for confirmation.") % {"folio": call}
        )
    _miss(stamp, call, rules.outcome_of_missing(deadline, call.final_at, hourly=call.hourly))


def _original_deadline(call: Call) -> datetime | None:
    """The call's next deadline as it was issued. One that fell in an outage starts afresh, and has none."""
    if call.held:
        return None
    due = call.extensions.order_by("id").values_list("previous", flat=True).first() or call.due_at
    if not call.missed_at:
        return due
    as_issued = Terms(call.issued_at, parameters_on(local(call.issued_at).date()), business_calendar())
    return as_issued.final(call.concept, min(due, call.due_at))


def latest_extension(call: Call, now: datetime) -> datetime | None:
    """How far the call's next deadline can be put back, if it can at all."""
    if call.next_deadline is None:
        return None
    earliest, latest = rules.extension_span(call.next_deadline, now, _original_deadline(call))
    return latest if latest > earliest else None


@locked
def extend_deadline(stamp: Stamp, call: Call, until: datetime, reason: str) -> None:
    """Put back the call's next deadline, as when payment systems are down."""
    deadline = _deadline_of(call)
    require_reason(reason)
    rules.check_extension(deadline, until, stamp.at, business_calendar(), _original_deadline(call))
    _extend(stamp, call, until, reason)


def postpone_deadline(stamp: Stamp, call: Call, until: datetime, reason: str) -> None:
    """Move a deadline with the rest of the day, even one that has had its week. The caller holds the lock."""
    call.refresh_from_db()
    # A non-clearing agent's deadline may have moved already, with its clearing agent's cover.
    if call.next_deadline != until:
        _extend(stamp, call, until, reason)


def _extend(stamp: Stamp, call: Call, until: datetime, reason: str) -> None:
    previous = call.final_at if call.missed_at else call.due_at
    call.extensions.create(previous=previous, until=until, reason=reason, author=stamp.actor, at=stamp.at)
    if call.missed_at:
        call.final_at = until
    else:
        call.due_at = until
        call.final_at = terms_at(stamp).final_after_extension(call.concept, call.final_at, until)
    call.held = False
    call.save()
    if call.concept == Call.Concept.COVER:
        # A non-clearing agent's suspension waits for its clearing agent's cover, so it is put back too.
        covered = call.agent.charges.filter(concept=call.concept).values("target_owner")
        Call.objects.open().margin().filter(agent__code__in=covered, final_at=previous).update(final_at=until)
    audit.record(stamp, "call.extend", call, agent=call.agent.code, until=until, reason=reason)
    message = gettext_noop("Call %(folio)s (%(concept)s) is now due %(due)s: %(reason)s")
    publish(call_notices(stamp, call, "extended", message, reason=reason))


@locked
def annul_suspension(stamp: Stamp, agent: Agent, reason: str) -> None:
    """Undo a mistaken suspension. Each call that the agent had missed and still owes gets a new term."""
    suspensions.annul(stamp, agent, reason)
    terms = terms_at(stamp)
    for call in Call.objects.open().filter(agent=agent).exclude(missed_at=None).order_by("folio"):
        call.missed_at = call.defaulted_at = None
        until, call.final_at = terms.deadlines(call.concept, closing=False, due_at=None)
        _extend(stamp, call, until, reason)
    # Its clearing agents are no longer asked for the charges that had passed to them.
    CallBook(stamp).save()


def missed_hourly_call(agent: Agent) -> Call | None:
    """The overdue call that keeps an agent suspended temporarily, if it has one."""
    return Call.objects.open().filter(agent=agent, hourly=True).exclude(missed_at=None).first()


@locked
def lift_suspension(stamp: Stamp, agent: Agent) -> None:
    """End a temporary suspension that staff decided."""
    current = suspensions.current_suspension(agent)
    if current is None or current.kind != Suspension.Kind.TEMPORARY:
        raise Refusal("not_suspended", _("%(agent)s is not suspended temporarily.") % {"agent": agent})
    if missed := missed_hourly_call(agent):
        message = _("The suspension lasts until call %(folio)s is covered (article 444).")
        raise Refusal("call_uncovered", message % {"folio": missed})
    suspensions.lift(stamp, agent)
