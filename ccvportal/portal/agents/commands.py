"""Commands on agents' limits and suspensions."""

from datetime import datetime

from django.utils.translation import gettext as _

from ccvportal.agents import limits, suspensions
from ccvportal.agents.models import Agent, Suspension
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import money_text
from ccvportal.common.refusals import Refusal
from ccvportal.web.commands import Command, Facts
from ccvportal.web.viewer import Viewer
from guarantees.calls import deadlines
from settlement.defaults import takeover


def _limit_set(agent: Agent, amount: int, effective_at: datetime) -> str:
    values = {"agent": agent, "amount": money_text(amount), "at": instant_text(effective_at)}
    return _("The limit for %(agent)s will be %(amount)s from %(at)s.") % values


class SetLimit(Command):
    name = "agents.set_limit"

    clearing_agent: Agent
    agent: Agent
    amount: int
    effective_at: datetime

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.agent)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        limits.set_limit(stamp, self.agent, self.clearing_agent, self.amount, self.effective_at)
        return _limit_set(self.agent, self.amount, self.effective_at)


class SetCcvLimit(Command):
    name = "agents.set_ccv_limit"

    agent: Agent
    amount: int
    effective_at: datetime

    def in_view(self, viewer: Viewer) -> bool:
        return self.agent.clears

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        limits.set_limit(stamp, self.agent, None, self.amount, self.effective_at)
        return _limit_set(self.agent, self.amount, self.effective_at)


class Suspend(Command):
    name = "agents.suspend"

    agent: Agent
    kind: Suspension.Kind
    reason: str

    def in_view(self, viewer: Viewer) -> bool:
        return self.agent.starts_on is not None

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        current = suspensions.current_suspension(self.agent)
        if current and current.kind in (self.kind, Suspension.Kind.DEFINITIVE):
            raise Refusal("already_suspended", _("%(agent)s is already suspended.") % {"agent": self.agent})
        suspensions.suspend(stamp, self.agent, self.kind, Suspension.Cause.DECISION, self.reason)
        return _("%(agent)s is suspended, and the market has been told.") % {"agent": self.agent}


def suspension_facts(row: Suspension) -> Facts:
    return [
        (_("Agent"), row.agent.code),
        (_("Kind"), row.get_kind_display()),
        (_("From"), instant_text(row.started_at)),
        (_("Cause"), row.get_cause_display()),
    ]


class _EndSuspension(Command):
    agent: Agent

    def latest(self) -> Suspension:
        return Suspension.objects.filter(agent=self.agent).latest("id")

    def available(self) -> bool:
        return self.latest().ended_at is None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return suspension_facts(self.latest())


class LiftSuspension(_EndSuspension):
    name = "agents.lift_suspension"

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        deadlines.lift_suspension(stamp, self.agent)
        return _("The temporary suspension of %(agent)s is lifted.") % {"agent": self.agent}


class AnnulSuspension(_EndSuspension):
    name = "agents.annul_suspension"

    reason: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        takeover.annul_suspension(stamp, self.agent, self.reason)
        return _("The suspension of %(agent)s is annulled.") % {"agent": self.agent}
