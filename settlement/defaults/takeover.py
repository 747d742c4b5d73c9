"""Declaring cash unfulfilled, and opening a default for each agent that is suspended definitively."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspend
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from guarantees.calls import deadlines
from guarantees.calls.charges import unpaid_charges
from guarantees.models import Call, Default
from settlement.defaults.unsettled import registered
from settlement.models import CashBalance, CloseOut, Fail, Run
from settlement.words import Blame, Shortage

DEFINITIVE = Suspension.Kind.DEFINITIVE


@article("377", "3035", "4021.III")
@locked
def declare_unfulfilled(stamp: Stamp) -> dict[str, int]:
    """Suspend definitively each agent whose cash is still late on its last day, and its clearing agent."""
    expired = {"role": Blame.LATE, "last_day__lte": stamp.day}
    accounts = {
        *Run.objects.open().filter(cause=Shortage.CASH, **expired).values_list("account", flat=True),
        *CashBalance.objects.filter(**expired).values_list("account", flat=True),
    }
    if not accounts or not Fail.objects.filter(date=stamp.day).exists():
        take_over(stamp)
        return {}
    roster = Roster(stamp.day)
    for account in sorted(accounts):
        for agent in (roster.trader(account), roster.settler(account)):
            suspend(stamp, agent, DEFINITIVE, Suspension.Cause.UNFULFILLED)
    agents = sorted({roster.trader(account).code for account in accounts})
    audit.record(stamp, "obligations.declare_unfulfilled", stamp.day, agents=agents)
    take_over(stamp)
    return {"agents": len(agents)}


@article("455")
def _find_causers(default: Default, suspended: list[Agent]) -> None:
    """Note which of a clearing agent's suspended clients caused its default. One that clears may be a client.

    One did if it left that clearing agent with open positions or unpaid cover. Its contributions then help to
    meet the loss.
    """
    uncovered = (
        unpaid_charges(Call.Concept.COVER).filter(agent=default.agent).values_list("target_owner", flat=True)
    )
    for agent in set(suspended) - {default.agent, *default.causers.all()}:
        accounts = PositionAccount.objects.filter(agent=agent, clearing_agent=default.agent)
        ids = list(accounts.values_list("pk", flat=True))
        if agent.code in uncovered or (ids and registered(ids)):
            default.causers.add(agent)


@compiled
def _definitive_suspensions() -> QuerySet[Suspension]:
    rows = Suspension.objects.filter(kind=DEFINITIVE, ended_at=None)
    return rows.select_related("agent", "default__agent").order_by("id")


def anyone_in_default() -> bool:
    return bool(_definitive_suspensions())


@article("448")
def take_over(stamp: Stamp) -> list[Default]:
    """Open a default for each definitive suspension, and return them all. The caller holds the lock."""
    defaults = []
    for suspension in _definitive_suspensions():
        if not hasattr(suspension, "default"):
            default = Default.objects.create(agent=suspension.agent, suspension=suspension)
            audit.record(stamp, "default.take_over", default, agent=default.agent.code)
            message = gettext_noop(
                "Default %(folio)s of %(agent)s is open, and awaits the CCV's decisions (448)."
            )
            values = {"folio": default, "agent": default.agent, "link": links.DEFAULT.format(default.folio)}
            notify(
                stamp, Topic.DEFAULTS, "default.opened", (*STAFF, Role.DIRECTOR_GENERAL), message, **values
            )
        defaults.append(suspension.default)
    for default in defaults:
        if default.agent.clears and default.state == Default.State.TAKEN_OVER:
            _find_causers(default, [each.agent for each in defaults])
    return defaults


@locked
def default_of(stamp: Stamp, agent: Agent) -> Default:
    """The default that meets an agent's loss: its own, or that of the clearing agent that it brought down."""
    defaults = take_over(stamp)
    caused = [] if agent.clears else list(agent.caused_defaults.standing().order_by("folio"))
    caused.sort(key=lambda default: default.applied_at is not None)
    if not (found := caused or [default for default in defaults if default.agent == agent]):
        message = _("%(agent)s is not suspended definitively, so it is not in default.")
        raise Refusal("not_in_default", message % {"agent": agent})
    return found[0]


def require_standing(default: Default) -> None:
    """Refuse if the suspension behind this default has been annulled."""
    default.refresh_from_db()
    if default.suspension.annulled:
        raise Refusal("not_in_default", _("The suspension behind this default was annulled."))


def require_annullable(agent: Agent) -> None:
    """Refuse to undo a suspension once the CCV has traded or moved money because of it."""
    for default in [*agent.defaults.standing(), *agent.caused_defaults.standing()]:
        traded = default.close_outs.exclude(state=CloseOut.State.VOID).exists()
        if traded or default.applied_at or default.general_call_minute or default.draws.exists():
            message = _("The CCV has already traded or moved money for default %(folio)s.")
            raise Refusal("default_under_way", message % {"folio": default})


@locked
def annul_suspension(stamp: Stamp, agent: Agent, reason: str) -> None:
    """Undo a mistaken suspension, unless the default that followed it has gone too far."""
    require_annullable(agent)
    deadlines.annul_suspension(stamp, agent, reason)
