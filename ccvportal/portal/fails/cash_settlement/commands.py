"""Commands that correct a cash settlement, follow its refusal, and publish its parameters' review."""

from collections.abc import Sequence
from dataclasses import field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text
from ccvportal.portal.agents.commands import Suspend
from ccvportal.portal.fails.cash_settlement import workings
from ccvportal.portal.fails.cash_settlement.in_view import settlement_in_view
from ccvportal.portal.fails.cash_settlement.letters import acceptance_facts
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.rulebook.readable import readable
from ccvportal.web.commands import Command, Done, Facts, Holding, change, not_available
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer
from settlement.fails.cash_settlement import acceptance, corrections
from settlement.fails.cash_settlement.corrections import Changes
from settlement.fails.cash_settlement.figures import settler
from settlement.fails.cash_settlement.review import Evidence, gather_evidence, publish_review
from settlement.models import CashSettlement
from settlement.words import Blame

COVERED = _("Openings covered")


class CorrectCashSettlement(Command):
    name = "fails.correct_cash_settlement"

    settlement: CashSettlement
    changes: Changes
    reason: str

    def _worked_out(self) -> corrections.Correction:
        return corrections.work_out_correction(Stamp(clock.now(), "-"), self.settlement.folio, self.changes)

    def concerns(self, viewer: Viewer) -> Agent | None:
        late = {party.account.agent for party in self.settlement.parties.filter(role=Blame.LATE)}
        return late.pop() if len(late) == 1 else None

    def at_stake(self, viewer: Viewer) -> Holding:
        correction = self._worked_out()
        return CASH, abs((correction.settlement.total or 0) - correction.before.total)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        settlement, before, changed = self._worked_out()
        after = corrections.Inputs.of(settlement)
        facts: list[tuple[Words, Any]] = [
            (_("Security"), settlement.security),
            *workings.changed_inputs(before._asdict(), after._asdict()),
            (_("Total"), change(money_text(before.total), money_text(after.total))),
        ]
        for party, amount in changed:
            who = f"{party.account.agent} · {party.role.label}"
            facts.append((who, change(money_text(amount), money_text(party.amount or 0))))
        involved = {agent for party, _amount in changed for agent in (party.account.agent, settler(party))}
        suspended = suspended_agents(Suspension.Kind.DEFINITIVE)
        if codes := sorted(agent.code for agent in involved if agent.pk in suspended):
            facts.append((_("Stays suspended, unless that is annulled separately"), ", ".join(codes)))
        return facts

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        folio = self.settlement.folio
        done = corrections.correct_cash_settlement(stamp, folio, self.changes, self.reason)
        values = {"before": money_text(done.before.total), "after": money_text(done.settlement.total or 0)}
        message = _("The total is corrected from %(before)s to %(after)s.")
        return Done(message % values, url("cash-settlement", folio=folio))


def can_be_suspended(parties: Sequence[Any]) -> bool:
    return bool(acceptance.liable_for_refusal(parties))


def suspension_facts(settlement: Any) -> Facts:
    liable = ", ".join(agent.code for agent in acceptance.liable_for_refusal(settlement.shown))
    return [*acceptance_facts(settlement), (_("Clearing agent to be suspended definitively"), liable)]


class SuspendForRefusal(Command):
    name = "fails.suspend_for_refusal"

    settlement: CashSettlement
    agent: Agent
    reason: str

    def as_seen(self, viewer: Viewer) -> Any:
        return settlement_in_view(viewer, self.settlement.folio, self.agent.code)

    def in_view(self, viewer: Viewer) -> bool:
        return bool(self.as_seen(viewer))

    def concerns(self, viewer: Viewer) -> Agent | None:
        return next(iter(acceptance.liable_for_refusal(self.as_seen(viewer).shown)), self.agent)

    def at_stake(self, viewer: Viewer) -> Holding:
        return CASH, sum(party.amount or 0 for party in self.as_seen(viewer).shown)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        seen = self.as_seen(viewer)
        effects = (
            Suspend(agent, Suspension.Kind.DEFINITIVE, self.reason).preview(stamp, viewer)
            for agent in acceptance.liable_for_refusal(seen.shown)
        )
        return [*suspension_facts(seen), *(fact for facts in effects for fact in facts[1:])]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        parties = self.as_seen(viewer).shown
        if not (liable := acceptance.liable_for_refusal(parties)):
            raise not_available()
        acceptance.suspend_for_refusal(stamp, parties, self.reason)
        codes = ", ".join(agent.code for agent in liable)
        return _("%(agent)s is suspended, and the market has been told.") % {"agent": codes}


class PublishReview(Command):
    name = "fails.publish_review"

    horizon: int
    tolerance: Decimal
    effective_from: date
    resolution: str
    # What the form gathered before the lock was taken. It is not stored, so an approval gathers it afresh.
    gathered: Evidence | None = field(default=None, compare=False)

    def evidence(self) -> Evidence:
        return self.gathered or gather_evidence(clock.today(), self.horizon, Fraction(self.tolerance))

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        chosen = self.evidence().of(self.horizon, Fraction(self.tolerance))
        now = parameters_on(stamp.day)

        def changed(name: str, text: str) -> str:
            return change(readable(name, now.text(name)), readable(name, text))

        facts: list[tuple[Words, Any]] = [
            (workings.HORIZON, changed("lee_n", str(self.horizon))),
            (workings.TOLERANCE, changed("lee_r", f"{abs(self.tolerance):f}")),
            (_("From"), str(self.effective_from)),
        ]
        return facts + ([(COVERED, f"{chosen.share:.2%}")] if chosen else [])

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        values = self.horizon, f"{abs(self.tolerance):f}", self.effective_from
        review = publish_review(stamp, *values, self.resolution, self.evidence())
        return Done(_("The review has been published."), url("cash-settlement-review", folio=review.folio))
