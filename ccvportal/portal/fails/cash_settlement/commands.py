"""Commands that follow a refused cash settlement, and that publish its parameters' review."""

from collections.abc import Sequence
from dataclasses import field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.portal.fails.cash_settlement.letters import acceptance_facts
from ccvportal.portal.fails.cash_settlement.pages import settlement_in_view
from ccvportal.web.commands import Command, Done, Facts, not_available
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.fails.cash_settlement import acceptance
from settlement.fails.cash_settlement.review import Evidence, gather_evidence, publish_review
from settlement.models import CashSettlement

COVERED = _("Openings covered")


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

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return suspension_facts(self.as_seen(viewer))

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
        return [(COVERED, f"{chosen.share:.2%}")] if chosen else []

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        values = self.horizon, f"{abs(self.tolerance):f}", self.effective_from
        review = publish_review(stamp, *values, self.resolution, self.evidence())
        return Done(_("The review has been published."), url("cash-settlement-review", folio=review.folio))
