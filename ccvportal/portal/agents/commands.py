"""Commands on agents' limits, suspensions and standing assignments."""

from datetime import date, datetime, time

from django.db.models import Q
from django.utils.translation import gettext as _

from ccvportal.agents import directions, limits, suspensions
from ccvportal.agents.models import Agent, PositionAccount, Sponsorship, Suspension
from ccvportal.common.clock import Stamp, instant, instant_text
from ccvportal.common.money import money_text
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import CCV
from ccvportal.portal.calls.pages import AGENT_STATES
from ccvportal.web.commands import Command, Facts, change
from ccvportal.web.viewer import Viewer
from guarantees.calls import deadlines
from guarantees.models import Call
from settlement.defaults import takeover
from settlement.defaults.unsettled import registered
from settlement.registration.registering import pending
from settlement.words import Side


def _limit_set(agent: Agent, amount: int, effective_at: datetime) -> str:
    values = {"agent": agent, "amount": money_text(amount), "at": instant_text(effective_at)}
    return _("The limit for %(agent)s will be %(amount)s from %(at)s.") % values


def _limit_facts(agent: Agent, grantor: Agent | None, amount: int, effective_at: datetime) -> Facts:
    before = limits.limits_at(effective_at).get((agent.pk, grantor.pk if grantor else None), 0)
    return [
        (_("Agent"), agent.code),
        (_("Granted by"), grantor.code if grantor else CCV),
        (_("Limit"), change(money_text(before), money_text(amount))),
        (_("From"), instant_text(effective_at)),
    ]


class SetLimit(Command):
    name = "agents.set_limit"

    clearing_agent: Agent
    agent: Agent
    amount: int
    effective_at: datetime

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.agent)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return _limit_facts(self.agent, self.clearing_agent, self.amount, self.effective_at)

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

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return _limit_facts(self.agent, None, self.amount, self.effective_at)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        limits.set_limit(stamp, self.agent, None, self.amount, self.effective_at)
        return _limit_set(self.agent, self.amount, self.effective_at)


class DirectTrades(Command):
    name = "agents.direct_trades"

    agent: Agent
    clearing_agent: Agent
    starts_on: date

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.agent, own_only=True)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        before, own = directions.directed_to(self.agent, self.starts_on), self.clearing_agent == self.agent
        pair = (self.agent.pk, None if own else self.clearing_agent.pk)
        limit = limits.limits_at(instant(self.starts_on, time.max)).get(pair, 0)
        return [
            (_("Agent"), self.agent.code),
            (_("Its trades go to"), change(before, self.clearing_agent)),
            (_("Holds from"), self.starts_on.isoformat()),
            (_("Limit of responsibility"), money_text(limit)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        directions.direct_trades(stamp, self.agent, self.clearing_agent, self.starts_on)
        message = _("From %(day)s the trades of %(agent)s are assigned to %(clearer)s (article 320).")
        return message % {"agent": self.agent, "clearer": self.clearing_agent, "day": self.starts_on}


def _state(kind: Suspension.Kind | None) -> str:
    return str(AGENT_STATES[kind or "active"])


def _exposure_facts(agent: Agent, day: date) -> Facts:
    """What a suspension stops or puts in question, in the accounts that the agent trades in or clears."""
    accounts = list(PositionAccount.objects.involving(agent).values_list("pk", flat=True))
    unsettled = registered(accounts)
    clients = Sponsorship.objects.in_force(day).filter(clearing_agent=agent).order_by("agent__code")
    return [
        (_("Open purchases"), money_text(unsettled.amount(Side.BUY))),
        (_("Open sales"), money_text(unsettled.amount(Side.SELL))),
        (
            _("Trades pending registration"),
            pending().filter(Q(seller__in=accounts) | Q(buyer__in=accounts)).count(),
        ),
        (
            _("Owed on calls"),
            money_text(sum(call.amount for call in Call.objects.open().filter(agent=agent))),
        ),
        (_("Clears for"), ", ".join(clients.values_list("agent__code", flat=True)) or "—"),
    ]


class Suspend(Command):
    name = "agents.suspend"

    agent: Agent
    kind: Suspension.Kind
    reason: str

    def in_view(self, viewer: Viewer) -> bool:
        return self.agent.starts_on is not None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        current = suspensions.current_suspension(self.agent)
        if self.kind == Suspension.Kind.DEFINITIVE:
            effect = _("A default is opened, and nothing leaves its accounts. The market is told at once.")
        else:
            effect = _(
                "Its trades do not register until the suspension is lifted. The market is told at once."
            )
        return [
            (_("Agent"), self.agent.code),
            (_("Agent's state"), change(_state(current.kind if current else None), _state(self.kind))),
            *_exposure_facts(self.agent, stamp.day),
            (_("What follows"), effect),
        ]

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
        row = self.latest()
        state = (_("Agent's state"), change(_state(row.kind), _state(None)))
        return [*suspension_facts(row), state, *_exposure_facts(self.agent, stamp.day)]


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
