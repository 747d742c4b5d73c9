"""Commands on claims that a trade was registered to the wrong agent."""

from datetime import datetime

from django.http import Http404
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.portal.trades.sides import TradeSide, side_at
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.models import Claim
from settlement.registration import reassignment
from settlement.trades.detours import detour_of


def claim_deadline(side: TradeSide) -> datetime | None:
    since = reassignment.registered_at(detour_of(side.trade))
    return since + reassignment.CLAIM_TERM if since else None


def side_facts(side: TradeSide) -> Facts:
    deadline = claim_deadline(side)
    return [(_("Trade"), side.key), (_("Claim by"), clock.instant_text(deadline) if deadline else "—")]


def latest_claim(side: TradeSide) -> Claim:
    if (claim := side.trade.claims.filter(side=side.state.side).order_by("pk").last()) is None:
        raise Http404
    return claim


def claim_facts(claim: Claim) -> Facts:
    return [(_("Trade"), claim.trade.key), (_("Agent"), claim.agent), (_("Reason"), claim.reason)]


class _OnSide(Command):
    """The side is named as exchange/date/folio/side, and not as a row, since a trade may be revised."""

    side: str

    def find(self, viewer: Viewer) -> TradeSide:
        exchange, day, folio, side = self.side.split("/")
        return side_at(viewer, exchange, day, int(folio), side)


class MakeClaim(_OnSide):
    name = "registration.claim"

    agent: Agent
    reason: str

    def in_view(self, viewer: Viewer) -> bool:
        return bool(self.find(viewer))

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return side_facts(self.find(viewer))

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
        return claim_facts(latest_claim(self.find(viewer)))

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        claim = latest_claim(self.find(viewer))
        reassignment.uphold_claim(stamp, claim, self.resolution, self.agent, self.clearing_agent)
        return _("The registration was corrected, and the agents have been told.")
