"""Issuing, updating and closing calls (articles 427 to 429), and ending their suspensions (443)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.db.models import F, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import suspensions
from ccvportal.agents.models import Agent, Sponsorship, Suspension
from ccvportal.common import audit, clock, facts, links
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.models import Notice
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.rules import Terms
from guarantees.models import Call, Charge
from guarantees.models.calls import UNPAID

Concept = Call.Concept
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


def short_agents() -> set[int]:
    """The ids of those with an open call for ordinary or extraordinary contributions."""
    return set(Call.objects.open().margin().values_list("agent_id", flat=True))


def suspension_cause(call: Call) -> Suspension.Cause:
    return CAUSES.get(Concept(call.concept), Suspension.Cause.CALL)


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
        rows = Call.objects.open().select_related("agent").order_by("folio")
        self._calls = {(call.agent_id, call.concept): call for call in rows}
        self._before = {key: call.amount for key, call in self._calls.items()}

    @cached_property
    def terms(self) -> Terms:
        # An outage must not punish an agent, so its time runs from when it could really see the call.
        published = max(self.stamp.at, clock.now())
        return Terms(published, parameters_on(clock.local(published).date()), business_calendar())

    @cached_property
    def _defaulters(self) -> set[int]:
        return suspensions.suspended_agents(Suspension.Kind.DEFINITIVE)

    def owed(self, agent_id: int, *concepts: str) -> int:
        return sum(call.amount for concept in concepts if (call := self._calls.get((agent_id, concept))))

    def require(
        self,
        agent: Agent,
        concept: str,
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
                due_at = self._leaving_time(due_at)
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

    def _leaving_time(self, due_at: datetime) -> datetime:
        """A fixed hour, put back if the call comes out so late that less than the shortest term is left."""
        if due_at <= self.stamp.at:
            return self.terms.shortest
        return max(due_at, min(self.terms.shortest, due_at + (self.terms.published - self.stamp.at)))

    def pay(self, agent_id: int, concept: str, available: int) -> int:
        """Take as much off that call as there is, and return how much."""
        if (call := self._calls.get((agent_id, concept))) is None:
            return 0
        paid = min(call.amount, available)
        call.amount -= paid
        return paid

    def credit_contributions(self, agent_id: int, cash: int, gain: int | None = None) -> int:
        """Apply what came in to the margin calls, and return the cash left over.

        ``gain`` is how much more the fund now counts for, where that is not just the cash.
        """
        gain = cash if gain is None else gain
        late = self.pay(agent_id, Concept.EXTRAORDINARY, cash)
        ordinary = self.pay(agent_id, Concept.ORDINARY, gain - late)
        return min(cash - late, gain - late - ordinary)

    def credit_clearing_fund(self, agent_id: int, gain: int) -> None:
        calls = [call for concept in Call.FUND if (call := self._calls.get((agent_id, concept)))]
        for call in sorted(calls, key=lambda call: call.due_at):
            gain -= self.pay(agent_id, call.concept, gain)

    def save(self, *, by_deposit: bool = False) -> None:
        """Write and announce the changes. A deposit counts from its stamp, even if a deadline ran first."""
        self._follow_charges()
        new = [call for call in self._calls.values() if call.pk is None and call.amount]
        changed = [
            self._calls[key] for key, amount in self._before.items() if self._calls[key].amount != amount
        ]
        if not new and not changed:
            return
        covered = [call for call in changed if not call.amount]
        for call in covered:
            call.covered_at, call.held = max(self.stamp.at, call.issued_at), False
            if by_deposit and self.stamp.at <= call.due_at:
                call.missed_at = None
            if by_deposit and self.stamp.at <= call.final_at:
                call.defaulted_at = None
        Call.objects.bulk_update(changed, ["amount", "covered_at", "held", "missed_at", "defaulted_at"])
        Call.objects.bulk_create(new)
        publish(notice for call in [*new, *changed] for notice in self._notices(call))
        self._tell_clearing_agents([call for call in new if call.concept in Call.MARGIN])
        amounts = [[call.folio, call.agent.code, call.concept, call.amount] for call in [*new, *changed]]
        audit.record(self.stamp, "calls.update", len(amounts), calls=amounts)
        self._reinstate(covered, by_deposit=by_deposit)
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

    def _tell_clearing_agents(self, calls: list[Call]) -> None:
        """Article 325: they may have to cover it tomorrow."""
        message = gettext_noop("%(agent)s, for which you clear, is called for %(amount)s by %(due)s.")
        called = [call.agent_id for call in calls if not call.agent.clears]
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

    def _follow_charges(self) -> None:
        """A call for charges stands at what is unpaid of them, and a cover at no more than is still short."""
        calls = {key: call for key, call in self._calls.items() if call.concept in Call.CHARGES}
        if not calls:
            return
        short = {call.agent.code: self.owed(call.agent_id, *Call.MARGIN) for call in self._calls.values()}
        for cover in Charge.objects.filter(UNPAID, concept=Concept.COVER):
            if cover.unpaid > short.get(cover.target_owner, 0):
                cover.amount = cover.paid + short.get(cover.target_owner, 0)
                cover.save()
        rows = Charge.objects.filter(UNPAID, due=True).values_list("agent_id", "concept")
        unpaid = {row[:2]: row[2] for row in rows.annotate(left=Sum(F("amount") - F("paid")))}
        for key, call in calls.items():
            call.amount = unpaid.get(key, 0)

    def _reinstate(self, covered: list[Call], *, by_deposit: bool) -> None:
        if not covered:
            return
        current = Suspension.objects.filter(ended_at=None, agent__in={call.agent_id for call in covered})
        for suspension in current.select_related("agent").order_by("id"):
            agent = suspension.agent
            if suspension.cause not in {
                suspension_cause(call) for call in covered if call.agent_id == agent.pk
            }:
                continue
            still_open = [call for call in self._calls.values() if call.agent_id == agent.pk and call.amount]
            temporary = any(call.hourly and call.missed_at for call in still_open)
            in_time = by_deposit and self.stamp.at <= suspension.started_at
            if suspension.kind == Suspension.Kind.DEFINITIVE:
                if in_time and not any(call.defaulted_at for call in still_open):
                    self._annul(agent)
                    if temporary:
                        suspensions.suspend(
                            self.stamp, agent, Suspension.Kind.TEMPORARY, Suspension.Cause.CALL
                        )
            elif in_time and not temporary:
                self._annul(agent)
            # A shortfall moves between the two concepts as obligations turn late, without being covered.
            elif not self.owed(agent.pk, *Call.MARGIN):
                suspensions.lift(self.stamp, agent)

    def _annul(self, agent: Agent) -> None:
        suspensions.annul(self.stamp, agent, _("Its deposit had arrived before the deadline."))


@locked
def call_restitution(stamp: Stamp, amounts: Mapping[Agent, int]) -> None:
    """Call each agent to restore what a default took from its share of the clearing fund (article 457)."""
    book = CallBook(stamp)
    for agent, amount in amounts.items():
        book.require(agent, Concept.RESTITUTION, book.owed(agent.pk, Concept.RESTITUTION) + amount)
    book.save()
