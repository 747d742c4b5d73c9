"""Commands on claims that a trade was registered to the wrong agent."""

from datetime import datetime

from django.http import Http404
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text
from ccvportal.common.refusals import Refusal
from ccvportal.portal.trades.sides import TradeSide, side_at
from ccvportal.web.commands import Command, Done, Facts, Holding
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.models import Claim, Trade
from settlement.registration import reassignment
from settlement.trades.detours import detour_of
from settlement.words import Side


def claim_deadline(side: TradeSide) -> datetime | None:
    since = reassignment.registered_at(detour_of(side.trade))
    return since + reassignment.CLAIM_TERM if since else None


def _can_be_corrected(trade: Trade, side: Side) -> bool:
    return reassignment.obstacle_to_correcting(detour_of(trade), side, clock.now()) is None


def can_be_claimed(side: TradeSide) -> bool:
    """Whether a claim would be in time and the only one open, and could still be upheld."""
    deadline, word = claim_deadline(side), side.state.side
    if deadline is None or clock.now() > deadline:
        return False
    claimed = side.trade.claims.filter(side=word, state=Claim.State.OPEN).exists()
    return not claimed and _can_be_corrected(side.trade, word)


def is_open(claim: Claim) -> bool:
    return claim.state == Claim.State.OPEN


def can_be_upheld(claim: Claim) -> bool:
    return is_open(claim) and _can_be_corrected(claim.trade, claim.side)


def _parties(agent: object, clearing_agent: object) -> str:
    return _("%(agent)s, cleared by %(clearer)s") % {"agent": agent, "clearer": clearing_agent}


def _terms(trade: Trade, side: Side) -> Facts:
    detour = detour_of(trade)
    return [
        (_("Trade"), trade.key),
        (_("Side"), side.label),
        (_("Security"), trade.security.key),
        (_("Shares"), f"{detour.shares:,}"),
        (_("Amount"), money_text(trade.amount)),
        (_("Registered to"), _parties(*Roster(clock.today()).codes(detour.account_id(side)))),
    ]


def side_facts(side: TradeSide) -> Facts:
    deadline = claim_deadline(side)
    claim_by = clock.instant_text(deadline) if deadline else "—"
    return [*_terms(side.trade, side.state.side), (_("Claim by"), claim_by)]


def latest_claim(side: TradeSide) -> Claim:
    if (claim := side.trade.claims.filter(side=side.state.side).order_by("pk").last()) is None:
        raise Http404
    return claim


def claim_facts(claim: Claim) -> Facts:
    return [*_terms(claim.trade, claim.side), (_("Agent"), claim.agent), (_("Reason"), claim.reason)]


class _OnSide(Command):
    """The side is named as exchange/date/folio/side, and not as a row, since a trade may be revised."""

    side: str

    def find(self, viewer: Viewer) -> TradeSide:
        exchange, day, folio, side = self.side.split("/")
        return side_at(viewer, exchange, day, folio, side)

    def concerns(self, viewer: Viewer) -> Agent:
        return Roster(clock.today()).trader(self.find(viewer).state.account)

    def at_stake(self, viewer: Viewer) -> Holding:
        return CASH, self.find(viewer).trade.amount


class MakeClaim(_OnSide):
    name = "registration.claim"

    agent: Agent
    reason: str

    def in_view(self, viewer: Viewer) -> bool:
        return bool(self.find(viewer))

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        effect = _("Nothing moves yet. The CCV is asked to register it to the right agent.")
        return [*side_facts(self.find(viewer)), (_("What follows"), effect)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        side = self.find(viewer)
        reassignment.claim(stamp, self.agent, side.trade, side.state.side, self.reason)
        return Done(_("The CCV has your claim, and will tell you its resolution."), url("claims"))


class UpholdClaim(_OnSide):
    name = "registration.uphold_claim"

    resolution: str
    agent: Agent | None
    clearing_agent: Agent | None

    def in_view(self, viewer: Viewer) -> bool:
        return bool(latest_claim(self.find(viewer)))

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        side = self.find(viewer)
        claim = latest_claim(side)
        facts = list(claim_facts(claim))
        try:
            parties = reassignment.rightful_parties(Roster(stamp.day), self.agent, self.clearing_agent)
        except Refusal:
            return facts
        facts.append((_("Will be registered to"), _parties(*parties)))
        if side.state.netted:
            facts.append((_("Shares whose netting is undone"), f"{side.state.netted:,}"))
        return facts

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        claim = latest_claim(self.find(viewer))
        reassignment.uphold_claim(stamp, claim, self.resolution, self.agent, self.clearing_agent)
        return _("The registration was corrected, and the agents have been told.")
