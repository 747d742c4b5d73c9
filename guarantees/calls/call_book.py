"""Issuing, updating and closing calls, and ending the suspensions that they caused."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from django.db.models import F, QuerySet, Sum
from django.utils.functional import cached_property
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import suspensions
from ccvportal.agents.models import Agent, Sponsorship, Suspension
from ccvportal.common import audit, clock, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.models import Notice
from ccvportal.common.money import money_text, share_out
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls import rules
from guarantees.calls.rules import Arrears, FundCall, Relief, Terms
from guarantees.models import Call, Charge
from guarantees.models.calls import UNPAID
from guarantees.words import Concept

CAUSES = {
    Concept.COVER: Suspension.Cause.COVER,
    Concept.CASH_SETTLEMENT: Suspension.Cause.CASH_SETTLEMENT,
    Concept.CLEARING_FUND: Suspension.Cause.CLEARING_FUND,
    Concept.RESTITUTION: Suspension.Cause.CLEARING_FUND,
}


@dataclass(frozen=True)
class CallCovered(Fact):
    """Nothing more is owed on a call, whatever paid it or took it away."""

    call: Call


@dataclass(frozen=True)
class CallRaised(Fact):
    """A call has been issued, or more is owed on one."""


@compiled
def _open_calls() -> QuerySet[Call]:
    return Call.objects.open().select_related("agent").order_by("folio")


@compiled
def _unpaid_covers() -> QuerySet[Charge]:
    return Charge.objects.filter(UNPAID, concept=Concept.COVER).select_related("answers_for").order_by("id")


def short_agents() -> set[int]:
    """The ids of the agents with an open call for ordinary or extraordinary contributions."""
    return set(Call.objects.open().margin().values_list("agent_id", flat=True))


def suspension_cause(call: Call) -> Suspension.Cause:
    return CAUSES.get(call.concept, Suspension.Cause.CALL)


def terms_at(stamp: Stamp) -> Terms:
    """The terms of a call issued now. They run from when the agent can see it, even after an outage."""
    published = max(stamp.at, clock.now())
    return Terms(published, parameters_on(clock.local(published).date()), business_calendar())


def has_waited(stamp: Stamp) -> bool:
    """Whether time has passed since an input arrived. If none has, all that is on the books came first."""
    return stamp.at < clock.now()


def call_notices(stamp: Stamp, call: Call, kind: str, message: str, **values: object) -> list[Notice]:
    return draft(
        stamp,
        Topic.CALLS,
        f"call.{kind}",
        call.agent.code,
        message,
        subject=f"call/{call.folio}",
        link=links.CALL.format(call.folio),
        deadline=None if call.held else call.next_deadline,
        folio=call.folio,
        concept=Concept(call.concept).label,
        amount=money_text(call.amount),
        due=call.next_deadline or call.due_at,
        **values,
    )


class CallBook:
    """The open calls, changed in memory and then written together by ``save``. The caller holds the lock."""

    def __init__(self, stamp: Stamp) -> None:
        self.stamp = stamp
        self._calls = {(call.agent_id, call.concept): call for call in _open_calls()}
        self._before = {key: call.amount for key, call in self._calls.items()}
        self._repaid: list[Call] = []

    @cached_property
    def terms(self) -> Terms:
        return terms_at(self.stamp)

    @cached_property
    def _defaulters(self) -> set[int]:
        return suspensions.suspended_agents(Suspension.Kind.DEFINITIVE)

    def owed(self, agent_id: int, *concepts: Concept) -> int:
        return sum(call.amount for concept in concepts if (call := self._calls.get((agent_id, concept))))

    @article("427", "429")
    def require(
        self,
        agent: Agent,
        concept: Concept,
        amount: int,
        *,
        closing: bool = False,
        due_at: datetime | None = None,
    ) -> None:
        """Make this what the agent is called for. An open call keeps its deadline, and zero closes it."""
        if call := self._calls.get((agent.pk, concept)):
            call.amount = amount
        elif amount and agent.pk not in self._defaulters:
            if due_at:
                due_at = self.terms.fixed_hour(due_at, self.stamp.at)
            due, final = self.terms.deadlines(concept, closing=closing, due_at=due_at)
            self._calls[agent.pk, concept] = Call(
                agent=agent,
                concept=concept,
                hourly=concept in Call.MARGIN and not closing,
                issued_at=self.terms.published,
                issued_amount=amount,
                amount=amount,
                due_at=due,
                final_at=final,
            )

    def pay(self, agent_id: int, concept: Concept, available: int) -> int:
        """Pay up to ``available`` of the agent's call of this concept, and return how much was paid."""
        if (call := self._calls.get((agent_id, concept))) is None:
            return 0
        paid = min(call.amount, available)
        call.amount -= paid
        return paid

    def credit_contributions(self, agent_id: int, cash: int, gain: int | None = None) -> int:
        """Apply what came in to the margin calls, and return the cash left over.

        ``gain`` is how much more the fund now counts for, where that is not just the cash.
        """
        payment = rules.pay_margin(
            self.owed(agent_id, Concept.EXTRAORDINARY),
            self.owed(agent_id, Concept.ORDINARY),
            cash=cash,
            gain=cash if gain is None else gain,
        )
        self.pay(agent_id, Concept.EXTRAORDINARY, payment.extraordinary)
        self.pay(agent_id, Concept.ORDINARY, payment.ordinary)
        return payment.cash_left

    def credit_clearing_fund(self, agent_id: int, gain: int) -> None:
        """Apply to the agent's calls for the clearing fund how much more its share now counts for."""
        calls = [
            FundCall(concept, call.due_at, call.amount)
            for concept in Call.FUND
            if (call := self._calls.get((agent_id, concept)))
        ]
        for concept, amount in rules.pay_clearing_fund(calls, gain).items():
            self.pay(agent_id, concept, amount)

    def repaid_cover(self, cover: Charge) -> None:
        """Note that a timely deposit has repaid a cover, so the call which that had paid was never missed."""
        if not cover.paid and (charge := cover.answers_for):
            missed = charge.agent.calls.filter(concept=charge.concept, final_at__gte=self.stamp.at)
            self._repaid += missed.exclude(covered_at=None).exclude(defaulted_at=None)

    def save(self, *, by_deposit: bool = False) -> None:
        """Write and announce the changes. A deposit counts from its stamp, even if a deadline ran first."""
        deposited_at = self.stamp.at if by_deposit and has_waited(self.stamp) else None
        self._follow_charges()
        if self._repaid:
            repaid = Call.objects.filter(pk__in=[call.pk for call in self._repaid])
            repaid.update(missed_at=None, defaulted_at=None)
            self._reinstate(self._repaid, deposited_at)
        new = [call for call in self._calls.values() if call.pk is None and call.amount]
        changed = [
            self._calls[key] for key, amount in self._before.items() if self._calls[key].amount != amount
        ]
        if not new and not changed:
            return
        covered = [call for call in changed if not call.amount]
        for call in covered:
            call.covered_at, call.held = max(self.stamp.at, call.issued_at), False
            if call.missed_at and self._was_answered_for(call.agent_id, call.missed_at):
                continue
            if rules.arrived_in_time(deposited_at, call.due_at):
                call.missed_at = None
            if rules.arrived_in_time(deposited_at, call.final_at):
                call.defaulted_at = None
        Call.objects.bulk_update(changed, ["amount", "covered_at", "held", "missed_at", "defaulted_at"])
        Call.objects.bulk_create(new)
        publish(notice for call in [*new, *changed] for notice in self._notices(call))
        self._tell_clearing_agents([call for call in new if call.concept in Call.MARGIN])
        amounts = [[call.folio, call.agent.code, call.concept, call.amount] for call in [*new, *changed]]
        audit.record(self.stamp, "calls.update", len(amounts), calls=amounts)
        self._reinstate(covered, deposited_at)
        if new or any(call.amount > self._before[call.agent_id, call.concept] for call in changed):
            facts.record(CallRaised(self.stamp))
        facts.record(*(CallCovered(self.stamp, call) for call in covered))

    def _notices(self, call: Call) -> list[Notice]:
        if call.covered_at:
            kind, message = "covered", gettext_noop("Call %(folio)s (%(concept)s) is covered.")
        elif (call.agent_id, call.concept) in self._before:
            kind = "updated"
            message = gettext_noop("Call %(folio)s (%(concept)s) now stands at %(amount)s, due %(due)s.")
        else:
            kind = "issued"
            message = gettext_noop("Call %(folio)s (%(concept)s): deposit %(amount)s by %(due)s.")
        return call_notices(self.stamp, call, kind, message)

    @article("325")
    def _tell_clearing_agents(self, calls: list[Call]) -> None:
        """Tell an agent's clearing agents of its call, which they may have to cover tomorrow."""
        message = gettext_noop("%(agent)s, for which you clear, is called for %(amount)s by %(due)s.")
        called = [call.agent_id for call in calls]
        contracts = Sponsorship.objects.in_force(self.stamp.day).filter(agent__in=called)
        publish(
            notice
            for agent_id, sponsor in contracts.values_list("agent_id", "clearing_agent__code")
            for call in calls
            if call.agent_id == agent_id
            for notice in draft(
                self.stamp,
                Topic.CALLS,
                "call.sponsored",
                sponsor,
                message,
                link=links.CALL.format(call.folio),
                agent=call.agent,
                amount=money_text(call.amount),
                due=call.due_at,
            )
        )

    def _follow_covers(self) -> None:
        """Keep each unpaid cover to what is behind it: a defaulter's charge, or a shortfall."""
        of_margin, still_owed = defaultdict(list), {}
        for cover in _unpaid_covers():
            if charge := cover.answers_for:
                still_owed[cover] = charge.unpaid if charge.agent_id in self._defaulters else 0
            else:
                of_margin[cover.target_owner].append(cover)
        short = {call.agent.code: self.owed(call.agent_id, *Call.MARGIN) for call in self._calls.values()}
        for code, shared in of_margin.items():
            unpaid = {cover.key: cover.unpaid for cover in shared}
            parts = share_out(min(short.get(code, 0), sum(unpaid.values())), unpaid)
            still_owed |= {cover: parts[cover.key] for cover in shared}
        for cover, amount in still_owed.items():
            if amount != cover.unpaid:
                cover.amount = cover.paid + amount
                cover.save()

    def _follow_charges(self) -> None:
        """Set each call for charges to what is unpaid."""
        self._follow_covers()
        calls = {key: call for key, call in self._calls.items() if call.concept in Call.CHARGES}
        if not calls:
            return
        rows = Charge.objects.filter(UNPAID, due=True).values_list("agent_id", "concept")
        unpaid = {row[:2]: row[2] for row in rows.annotate(left=Sum(F("amount") - F("paid")))}
        for key, call in calls.items():
            call.amount = unpaid.get(key, 0)

    @staticmethod
    def _was_answered_for(agent_id: int, since: datetime) -> bool:
        """Whether a clearing agent has since paid one of this agent's charges in its place."""
        return Charge.objects.filter(answers_for__agent=agent_id, raised_at__gte=since, paid__gt=0).exists()

    def _arrears(self, agent_id: int, since: datetime) -> Arrears:
        still_open = [call for call in self._calls.values() if call.agent_id == agent_id and call.amount]
        return Arrears(
            owes_margin=bool(self.owed(agent_id, *Call.MARGIN)),
            missed_hourly_call=any(call.hourly and call.missed_at for call in still_open),
            missed_final_deadline=any(call.defaulted_at for call in still_open)
            or self._was_answered_for(agent_id, since),
        )

    def _reliefs(self, covered: list[Call], deposited_at: datetime | None) -> Iterator[tuple[Agent, Relief]]:
        """What becomes of each suspension that these calls caused, given the agent's other calls."""
        if not covered:
            return
        causes = {(call.agent_id, suspension_cause(call)) for call in covered}
        current = Suspension.objects.filter(ended_at=None, agent__in={call.agent_id for call in covered})
        for suspension in current.select_related("agent").order_by("id"):
            if (suspension.agent_id, suspension.cause) in causes:
                relief = rules.relief_on_cover(
                    self._arrears(suspension.agent_id, suspension.started_at),
                    definitive=suspension.kind == Suspension.Kind.DEFINITIVE,
                    paid_in_time=rules.arrived_in_time(deposited_at, suspension.started_at),
                )
                yield suspension.agent, relief

    def would_lift(self) -> set[int]:
        """The ids of the agents whose suspension ``save`` would lift, by the calls that now stand at zero."""
        covered = [self._calls[key] for key in self._before if not self._calls[key].amount]
        return {agent.pk for agent, relief in self._reliefs(covered, None) if relief is Relief.LIFTED}

    def _reinstate(self, covered: list[Call], deposited_at: datetime | None) -> None:
        for agent, relief in self._reliefs(covered, deposited_at):
            if relief is Relief.LIFTED:
                suspensions.lift(self.stamp, agent)
            if relief in (Relief.ANNULLED, Relief.REDUCED_TO_TEMPORARY):
                suspensions.annul(self.stamp, agent, _("Its deposit had arrived before the deadline."))
            if relief is Relief.REDUCED_TO_TEMPORARY:
                suspensions.suspend(self.stamp, agent, Suspension.Kind.TEMPORARY, Suspension.Cause.CALL)


@article("457")
@locked
def call_restitution(stamp: Stamp, amounts: Mapping[Agent, int]) -> None:
    """Call each agent to restore what a default took from its share of the clearing fund."""
    book = CallBook(stamp)
    for agent, amount in amounts.items():
        book.require(agent, Concept.RESTITUTION, book.owed(agent.pk, Concept.RESTITUTION) + amount)
    book.save()
