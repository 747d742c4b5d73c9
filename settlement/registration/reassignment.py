"""Moving a side to another clearing agent: by choice before registration, or on a claim after it."""

from dataclasses import dataclass
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import current_suspension
from ccvportal.common import audit, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from guarantees.models import Default
from settlement.cycles import early_deliveries
from settlement.models import Claim, Detour, Registration, Trade, TradeEvent
from settlement.positions.for_margin import GONE
from settlement.registration import netted_sides
from settlement.registration.rules.assignment import reassignment_choices
from settlement.registration.rules.claims import CLAIM_TERM, claim_is_in_time
from settlement.trades.detours import UNREGISTERED, detour_of, event, live_detour
from settlement.words import Side, Status


@dataclass(frozen=True)
class SidesReassigned(Fact):
    """Sides of trades were moved to another position account."""

    account: int


def registered_at(detour: Detour) -> datetime | None:
    """When the trade registered: by a decision of its own, or with the determination that first saw it."""
    if detour.status != Status.REGISTERED:
        return None
    covering = Registration.objects.filter(last_trade__gte=detour.pk).order_by("last_trade")
    return detour.decided_at or covering.values_list("at", flat=True).first()


def _move(
    stamp: Stamp, roster: Roster, detour: Detour, side: Side, account: int, kind: TradeEvent.Kind
) -> None:
    before = detour.account_id(side)
    detour.assign(side, account)
    detour.save()
    event(stamp, detour.pk, kind, side).save()
    agent, clearer = roster.codes(account)
    audit.record(stamp, f"trade.{kind}", detour.trade.key, agent=agent, side=side, clearing_agent=clearer)
    to = (agent, clearer, *roster.codes(before))
    message = gettext_noop("A side of trade %(key)s now belongs to %(agent)s, cleared by %(clearer)s.")
    notify(
        stamp, Topic.TRADES, f"trade.{kind}", to, message, key=detour.trade.key, agent=agent, clearer=clearer
    )
    facts.record(SidesReassigned(stamp, account))


@article("319", "329")
@locked
def reassign(stamp: Stamp, trade: Trade, side: Side, clearing_agent: Agent) -> None:
    """Move one side of an unregistered trade to the clearing agent that its agent chooses."""
    side, detour, roster = Side(side), live_detour(trade), Roster(stamp.day)
    if detour.status not in UNREGISTERED:
        raise Refusal(
            "already_registered",
            _("Trade %(key)s is registered, so it cannot be reassigned.") % {"key": trade.key},
        )
    agent = roster.trader(detour.account_id(side))
    hired = [sponsor.code for sponsor in roster.active_sponsors(agent)]
    choices = reassignment_choices(agent.code, agent.clears, hired)
    if clearing_agent.code not in choices:
        message = _("%(agent)s can assign its trades only to: %(codes)s.")
        raise Refusal("not_its_sponsor", message % {"agent": agent, "codes": ", ".join(choices) or "—"})
    if (account := roster.account(agent, clearing_agent).pk) == detour.account_id(side):
        raise Refusal("no_change", _("Trade %(key)s is already assigned there.") % {"key": trade.key})
    _move(stamp, roster, detour, side, account, TradeEvent.Kind.REASSIGNED)


@article("334")
@locked
def claim(stamp: Stamp, agent: Agent, trade: Trade, side: Side, reason: str) -> Claim:
    """The agent, or its clearing agent, says within 24 hours that this side is not its own."""
    detour, roster = live_detour(trade), Roster(stamp.day)
    if agent not in (roster.trader(detour.account_id(side)), roster.settler(detour.account_id(side))):
        raise Refusal(
            "unknown_trade", _("That side of the trade is not registered to %(agent)s.") % {"agent": agent}
        )
    if (since := registered_at(detour)) is None:
        raise Refusal(
            "not_registered",
            _("Trade %(key)s is not registered yet; reassign it instead.") % {"key": trade.key},
        )
    if not claim_is_in_time(stamp.at, since):
        message = _("The 24 hours of article 334 ended at %(at)s.")
        raise Refusal("term_lapsed", message % {"at": instant_text(since + CLAIM_TERM)})
    if trade.claims.filter(side=side, state=Claim.State.OPEN).exists():
        raise Refusal("already_claimed", _("There is already an open claim on that side of the trade."))
    made = trade.claims.create(side=side, agent=agent, reason=reason, made_at=stamp.at)
    audit.record(stamp, "claim.make", trade.key, agent=agent.code, side=side, reason=reason)
    message = gettext_noop("%(agent)s says that trade %(key)s was wrongly registered to it.")
    notify(
        stamp,
        Topic.TRADES,
        "claim.made",
        Role.OPERATIONS,
        message,
        link=links.CLAIMS,
        agent=agent,
        key=trade.key,
    )
    return made


def _close(stamp: Stamp, made: Claim, state: Claim.State, resolution: str) -> None:
    open_claim = Claim.objects.filter(pk=made.pk, state=Claim.State.OPEN)
    if not open_claim.update(state=state, resolution=resolution, resolved_at=stamp.at):
        raise Refusal("already_decided", _("This claim has already been resolved."))
    audit.record(stamp, f"claim.{state}", made.trade.key, agent=made.agent.code, resolution=resolution)
    message = gettext_noop("Your claim on trade %(key)s: %(state)s. %(resolution)s")
    values = {"key": made.trade.key, "state": state.label, "resolution": resolution}
    notify(stamp, Topic.TRADES, f"claim.{state}", made.agent.code, message, link=links.CLAIMS, **values)


@locked
def dismiss_claim(stamp: Stamp, made: Claim, resolution: str) -> None:
    """Close a claim and leave the registration as it is."""
    _close(stamp, made, Claim.State.DISMISSED, resolution)


def obstacle_to_correcting(detour: Detour, side: Side, now: datetime) -> Refusal | None:
    """Why this side's registration can no longer be corrected, if it cannot."""
    if detour.status in GONE:
        return Refusal(
            "trade_is_gone", _("Trade %(key)s was rejected or cancelled.") % {"key": detour.trade.key}
        )
    if detour.passed and not netted_sides.is_unsettled(detour, side, now):
        message = _("This side has settled, wholly or in part, so it can no longer be corrected.")
        return Refusal("already_settled", message)
    defaults = Default.objects.standing().filter(agent__cleared_accounts=detour.account_id(side))
    if defaults.exclude(applied_at=None).exists():
        return Refusal("already_applied", _("The waterfall has provided for these trades, so they stay."))
    return None


def rightful_parties(
    roster: Roster, agent: Agent | None, clearing_agent: Agent | None
) -> tuple[Agent, Agent]:
    """The agent that takes a claimed side and its clearing agent. By default it is the emergent agent."""
    emergent = (
        one for one in roster.agents.values() if one.kind == Agent.Kind.EMERGENT and roster.is_active(one)
    )
    agent = agent or next(emergent, None)
    clearer = agent and (clearing_agent or roster.clearer(agent))
    if not agent or not clearer or not roster.is_member(agent) or not roster.is_active(clearer):
        raise Refusal("no_clearing_agent", _("Name an agent that has an active clearing agent."))
    if clearer not in (roster.clearer(agent), *[agent] * agent.clears, *roster.sponsors(agent)):
        message = _("%(agent)s has no contract with %(clearer)s on %(day)s.")
        raise Refusal("no_clearing_agent", message % {"agent": agent, "clearer": clearer, "day": roster.day})
    return agent, clearer


@article("503.IV")
def _require_made_before_suspension(trade: Trade, agent: Agent) -> None:
    if (suspension := current_suspension(agent)) and suspension.started_at < trade.made_at:
        message = _("%(agent)s was already suspended when this trade was made (article 503.IV).")
        raise Refusal("made_while_suspended", message % {"agent": agent})


@article("334")
@locked
def uphold_claim(
    stamp: Stamp, made: Claim, resolution: str, agent: Agent | None, clearing_agent: Agent | None = None
) -> None:
    """Register the claimed side to the right agent or, if none is named, to the emergent agent.

    That can be done until the side settles, whether or not it has been netted.
    """
    detour, roster, side = detour_of(made.trade), Roster(stamp.day), made.side
    _close(stamp, made, Claim.State.UPHELD, resolution)
    if obstacle := obstacle_to_correcting(detour, side, stamp.at):
        raise obstacle
    agent, clearer = rightful_parties(roster, agent, clearing_agent)
    if (account := roster.account(agent, clearer).pk) == detour.account_id(side):
        raise Refusal("no_change", _("Trade %(key)s is already assigned there.") % {"key": made.trade.key})
    same_agent = agent == roster.trader(detour.account_id(side))
    if not same_agent:
        _require_made_before_suspension(made.trade, agent)
    if detour.passed:
        netted_sides.move_netted_side(stamp, detour, side, account, keep_hold=same_agent)
    if side == Side.SELL and not same_agent:
        # The hold and the early delivery were the former seller's.
        early_deliveries.give_back(stamp, [detour.pk])
        detour.held, detour.early = 0, ""
    elif side == Side.SELL and detour.passed:
        # Shares that were delivered early are by now in the former clearing agent's settlement account.
        detour.early = ""
    detour.seller_answered &= side != Side.SELL
    detour.buyer_answered &= side != Side.BUY
    _move(stamp, roster, detour, side, account, TradeEvent.Kind.CORRECTED)
