"""Commands that move money or trades in a default."""

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.portal.defaults.plans import plan_context
from ccvportal.portal.defaults.workspace import Case
from ccvportal.web.commands import Command
from ccvportal.web.viewer import Viewer
from guarantees.clearing_fund import waterfall
from guarantees.clearing_fund.general_calls import order_general_call
from guarantees.models import Default
from settlement.defaults import application, porting
from settlement.positions.for_margin import open_positions


class _InDefault(Command):
    default: Default

    def in_view(self, viewer: Viewer) -> bool:
        return Default.objects.standing().filter(pk=self.default.pk).exists()


class MoveAgent(_InDefault):
    name = "defaults.move_agent"

    agent: Agent

    def in_view(self, viewer: Viewer) -> bool:
        return super().in_view(viewer) and not self.agent.clears

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        clearer, count = porting.move_agent(stamp, self.default, self.agent)
        return _("Trades moved to %(clearer)s: %(count)s.") % {"clearer": clearer, "count": count}


class AdvanceCash(_InDefault):
    name = "defaults.advance_cash"

    amount: int

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        waterfall.advance_cash(stamp, self.default, self.amount)
        return _("%(amount)s is in the defaulter's settlement account.") % {"amount": money_text(self.amount)}


class OrderGeneralCall(_InDefault):
    name = "defaults.order_general_call"

    amount: int
    minute: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        order_general_call(stamp, self.default, self.amount, self.minute, open_positions())
        return _("The general call has been issued.")


class ApplyWaterfall(_InDefault):
    name = "defaults.apply_waterfall"

    loss: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> str:
        return render_to_string("defaults/plan.html", plan_context(Case(self.default).plan))

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        application.apply_waterfall(stamp, self.default, expected_loss=self.loss)
        message = _("The waterfall has met %(loss)s. The next cycle settles the other side.")
        return message % {"loss": money_text(self.loss)}


class RecordRecovery(_InDefault):
    name = "defaults.record_recovery"

    amount: int
    reference: str

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        waterfall.record_recovery(stamp, self.default, self.amount, self.reference)
        return _("%(amount)s has been paid back.") % {"amount": money_text(self.amount)}
