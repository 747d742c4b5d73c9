"""When a call falls due, what follows if it is missed, and what a deposit pays and undoes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.moments import instant, instant_text, local
from ccvportal.common.money import share_out
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import gettext as _
from ccvportal.rulebook.business_days import Calendar
from guarantees.words import CHARGE_CONCEPTS, FUND_CONCEPTS, Concept

if TYPE_CHECKING:
    from ccvportal.rulebook.parameters import Parameters

LONGEST_EXTENSION = timedelta(days=7)


@dataclass(frozen=True)
class Terms:
    """The deadlines of a call that is published at one moment.

    A call has two. It is due at the first, and at the final one its agent is suspended definitively.
    """

    published: datetime
    parameters: "Parameters"
    calendar: Calendar

    @property
    def shortest(self) -> datetime:
        """The end of the 30 minutes that an agent has for an hourly call."""
        return self.published + timedelta(minutes=self.parameters.integer("call_minutes"))

    @property
    def overnight(self) -> datetime:
        """10:00 on the next business day."""
        tomorrow = self.calendar.add(local(self.published).date(), 1)
        return self.parameters.on(tomorrow).instant("overnight_deadline_time")

    @article("326", "428", "433", "457")
    def deadlines(
        self, concept: Concept, *, closing: bool, due_at: datetime | None
    ) -> tuple[datetime, datetime]:
        """When the call is due, and its final deadline. ``due_at`` is the hour of a charge, if it has one."""
        if concept in FUND_CONCEPTS:
            due = self.calendar.add_hours(self.published, self.parameters.integer("clearing_fund_hours"))
        else:
            due = due_at or (self.overnight if closing else self.shortest)
        return due, self.final(concept, due)

    @article("332", "433", "447", "450")
    def final(self, concept: Concept, due: datetime) -> datetime:
        """When a call that was due at that time, and is still unpaid, suspends its agent definitively."""
        if concept in FUND_CONCEPTS:
            return self.calendar.add_hours(due, self.parameters.integer("clearing_fund_grace_hours"))
        if concept in (Concept.COVER, Concept.CASH_SETTLEMENT):
            return due
        return max(due, self.overnight)

    def fixed_hour(self, due_at: datetime, scheduled: datetime) -> datetime:
        """The deadline of a call that is due at a fixed hour, and was to be published at ``scheduled``.

        If it came out so late that less than the shortest term is left, the agent gets the delay back.
        """
        if due_at <= scheduled:
            return self.shortest
        delay = self.published - scheduled
        return max(due_at, min(self.shortest, due_at + delay))

    def final_after_extension(self, concept: Concept, final_at: datetime, until: datetime) -> datetime:
        """The final deadline once the first is put back to ``until``. The clearing fund keeps its grace."""
        return max(final_at, self.final(concept, until) if concept in FUND_CONCEPTS else until)


class Outcome(Enum):
    """What a deadline does to a call that is still open."""

    MOVED_OFF_HOLIDAY = auto()
    HELD_FOR_STAFF = auto()
    OVERDUE = auto()
    TEMPORARY_SUSPENSION = auto()
    DEFINITIVE_SUSPENSION = auto()


def outcome_of_deadline(
    deadline: datetime, final_at: datetime, calendar: Calendar, *, hourly: bool, in_outage: bool
) -> Outcome:
    """A deadline counts as missed only if the agent could have paid: on a business day, with the CCV up."""
    if not calendar.is_business_day(local(deadline).date()):
        return Outcome.MOVED_OFF_HOLIDAY
    if in_outage:
        return Outcome.HELD_FOR_STAFF
    return outcome_of_missing(deadline, final_at, hourly=hourly)


@article("327", "332", "433", "444", "447", "449", "450")
def outcome_of_missing(deadline: datetime, final_at: datetime, *, hourly: bool) -> Outcome:
    """Missing the final deadline suspends definitively. Before it, only an hourly margin call suspends."""
    if final_at <= deadline:
        return Outcome.DEFINITIVE_SUSPENSION
    return Outcome.TEMPORARY_SUSPENSION if hourly else Outcome.OVERDUE


def off_holiday(deadline: datetime, calendar: Calendar) -> datetime:
    """The same hour on the next business day, for a deadline whose day has since been made a holiday."""
    return instant(calendar.on_or_after(local(deadline).date()), local(deadline).time())


@article("444")
def extension_span(deadline: datetime, now: datetime, original: datetime | None) -> tuple[datetime, datetime]:
    """An extension ends after the first of these, and by the second: a week from the ``original`` deadline.

    With none, as when the deadline fell in an outage, the week runs from the first.
    """
    earliest = max(deadline, now)
    return earliest, (original or earliest) + LONGEST_EXTENSION


@article("444")
def check_extension(
    deadline: datetime, until: datetime, now: datetime, calendar: Calendar, original: datetime | None = None
) -> None:
    """An extension ends on a business day, within its span. Repeating it gains no more time."""
    earliest, latest = extension_span(deadline, now, original)
    if latest <= earliest:
        message = _("This deadline cannot be put back any further: the limit was %(last)s.")
        raise Refusal("bad_deadline", message % {"last": instant_text(latest)})
    if not earliest < until <= latest:
        span = {"first": instant_text(earliest), "last": instant_text(latest)}
        raise Refusal("bad_deadline", _("Give a time after %(first)s and no later than %(last)s.") % span)
    if not calendar.is_business_day(local(until).date()):
        raise Refusal("bad_deadline", _("A deadline must fall on a business day."))


def arrived_in_time(deposited_at: datetime | None, deadline: datetime) -> bool:
    """A deposit counts from its arrival, even if the deadline reached the books before it did."""
    return deposited_at is not None and deposited_at <= deadline


class Arrears(NamedTuple):
    """What an agent's other open calls still have against it."""

    owes_margin: bool = False
    missed_hourly_call: bool = False
    missed_final_deadline: bool = False


class Relief(Enum):
    """What becomes of a suspension. A lifted one was right until now; an annulled one never was."""

    NONE = auto()
    LIFTED = auto()
    ANNULLED = auto()
    REDUCED_TO_TEMPORARY = auto()


@article("443", "444", "449")
def relief_on_cover(arrears: Arrears, *, definitive: bool, paid_in_time: bool) -> Relief:
    """What covering the call that caused a suspension does to that suspension."""
    if definitive:
        if not paid_in_time or arrears.missed_final_deadline:
            return Relief.NONE
        return Relief.REDUCED_TO_TEMPORARY if arrears.missed_hourly_call else Relief.ANNULLED
    if paid_in_time and not arrears.missed_hourly_call:
        return Relief.ANNULLED
    # When an obligation turns late, its ordinary call closes and an extraordinary one opens. Nothing was
    # paid, so the suspension lasts while any margin is owed.
    return Relief.NONE if arrears.owes_margin else Relief.LIFTED


class MarginPayment(NamedTuple):
    """What a deposit pays of each margin call, and the cash that it has left for charges."""

    extraordinary: int
    ordinary: int
    cash_left: int


@article("417", "421")
def pay_margin(extraordinary: int, ordinary: int, *, cash: int, gain: int) -> MarginPayment:
    """Cash pays the extraordinary call first, which takes nothing else; all the rest pays the ordinary one.

    ``gain`` is how much more the agent's contributions count for, in cash and securities together.
    """
    to_extraordinary = min(extraordinary, cash)
    to_ordinary = min(ordinary, gain - to_extraordinary)
    return MarginPayment(to_extraordinary, to_ordinary, min(cash, gain - to_ordinary) - to_extraordinary)


def place_of_charge(concept: Concept, number: int) -> tuple[int, int]:
    """The sort key in which cash pays charges: by concept, and within a concept the oldest first."""
    return CHARGE_CONCEPTS.index(concept), number


@article("427", "445")
def shares_of_cover(shortfall: int, risks: Mapping[str, int], limits: Mapping[str, int]) -> dict[str, int]:
    """What each clearing agent covers of a shortfall: its part of the risk, up to the limit that it granted.

    Both are by the clearing agent's code. What one's limit leaves out does not pass to another.
    """
    parts = share_out(shortfall, risks if any(risks.values()) else dict.fromkeys(risks, 1))
    return {code: cover for code in sorted(parts) if (cover := min(parts[code], limits.get(code, 0)))}


class FundCall(NamedTuple):
    concept: Concept
    due_at: datetime
    amount: int


def pay_clearing_fund(calls: Iterable[FundCall], gain: int) -> dict[Concept, int]:
    """What a deposit into the clearing fund pays of each call. The one that is due first is paid first."""
    paid = {}
    for call in sorted(calls, key=lambda call: call.due_at):
        paid[call.concept] = min(call.amount, gain)
        gain -= paid[call.concept]
    return paid
