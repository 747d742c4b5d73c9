"""What staff and the board do in a default."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost, money_text
from ccvportal.common.roles import Role
from ccvportal.market.prices import marks
from ccvportal.market.securities import security_by_key
from ccvportal.portal.defaults import commands
from ccvportal.portal.defaults.workspace import Case, OfDefault
from ccvportal.web.actions import Action
from ccvportal.web.fields import AgentField, MoneyField, ReasonField, SecurityField, SharesField
from ccvportal.web.routes import Words
from ccvportal.web.viewer import DESK
from guarantees.clearing_fund import waterfall
from guarantees.models import Default
from settlement.defaults import close_outs, directions, porting, share_sales
from settlement.defaults.estate import Estate
from settlement.words import Side

# The director general sets the course of action (article 448), and may also take its steps.
DECIDERS = DESK | {Role.DIRECTOR_GENERAL}


class DefaultAction(OfDefault, Action[Default]):
    roles = DECIDERS
    parent = "default"


class DirectionForm(forms.Form):
    text = forms.CharField(label=_("Course of action"), max_length=5000, widget=forms.Textarea)


class Direct(DefaultAction):
    name = "direct-default"
    path = "defaults/<int:folio>/direction/"
    title = _("Set the course of action")
    lede = _(
        "Say how the defaulter's obligations are to be settled (article 448). Staff are told, and whoever "
        "approves a step sees it. It takes the place of any earlier one."
    )
    roles = frozenset({Role.DIRECTOR_GENERAL})
    form_class = DirectionForm
    button_style = "primary"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        directions.direct(stamp, self.object, data["text"])
        return _("The course of action is recorded, and staff have been told.")


class DirectedAction(DefaultAction):
    """A step that moves money or trades, and so may have to wait for the director general."""

    second_person = True

    def is_due(self, case: Case) -> bool:
        raise NotImplementedError

    def offered(self) -> bool:
        case = Case(self.object)
        return self.is_due(case) and not case.awaits_direction


class ExecutionForm(forms.Form):
    side = forms.ChoiceField(
        label=_("Side"), choices=[(side.value, side.label) for side in (Side.SELL, Side.BUY)]
    )
    security = SecurityField()
    quantity = SharesField(label=_("Shares"))
    amount = MoneyField(label=_("Total"), help_text=_("What the broker paid or got, net of its fees."))
    reference = forms.CharField(label=_("Reference"), max_length=200, required=False)


class RecordExecution(DefaultAction):
    name = "record-execution"
    path = "defaults/<int:folio>/executions/new/"
    title = _("Record an execution")
    lede = _(
        "Nothing moves until the waterfall. A sale beyond the position sells the defaulter's collateral."
    )
    form_class = ExecutionForm

    def initial(self) -> dict[str, Any]:
        for row in Estate.of(clock.today(), self.object).not_closed_out:
            return {
                "side": Side.BUY if row.to_trade > 0 else Side.SELL,
                "security": row.security,
                "quantity": abs(row.to_trade),
            }
        return {}

    def facts(self) -> list[tuple[Words, Any]]:
        """What is left to trade at its last price, against which a mistyped total stands out."""
        rows = Estate.of(clock.today(), self.object).not_closed_out
        ids = {row.security: security_by_key(row.security).pk for row in rows}
        prices, words = marks(clock.now(), list(ids.values())), _("%(shares)s %(security)s at the last price")
        return [
            (
                words % {"shares": f"{abs(row.to_trade):,}", "security": row.security},
                money_text(cost(abs(row.to_trade), mark.price)),
            )
            for row in rows
            if (mark := prices.get(ids[row.security]))
        ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        quantity = data["quantity"] if data["side"] == Side.BUY else -data["quantity"]
        close_outs.record_close_out(
            stamp, self.object, data["security"], quantity, data["amount"], data["reference"]
        )
        return _("The execution is recorded.")


class VoidForm(forms.Form):
    reason = ReasonField()


class VoidExecution(DefaultAction):
    name = "void-execution"
    path = "defaults/<int:folio>/executions/<int:execution>/void/"
    title = _("Void an execution")
    form_class = VoidForm
    button_style = "danger"

    def load(self) -> Default:
        default = super().load()
        self.execution = get_object_or_404(default.close_outs, folio=self.kwargs["execution"])
        return default

    def facts(self) -> list[tuple[Words, Any]]:
        row = self.execution
        return [
            (_("Security"), row.security),
            (_("Shares"), f"{row.quantity:,}"),
            (_("Proceeds"), money_text(row.proceeds)),
        ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        close_outs.void_close_out(stamp, self.execution, data["reason"])
        return _("The execution no longer counts.")


class MoveForm(forms.Form):
    agent = AgentField(
        Agent.objects.filter(pk__in=Sponsorship.objects.values("agent"))
        | Agent.objects.filter(kind=Agent.Kind.NON_CLEARING)
    )


class MoveAgent(DirectedAction):
    name = "move-defaulters-agent"
    path = "defaults/<int:folio>/move/"
    title = _("Move a non-clearing agent")
    lede = _("Its trades that are not yet netted go to its next clearing agent, or to the emergent agent.")
    form_class = MoveForm

    def is_due(self, case: Case) -> bool:
        return not self.object.applied_at and bool(porting.sponsored_accounts(self.object))

    def command(self, data: dict[str, Any]) -> commands.MoveAgent:
        return commands.MoveAgent(self.object, data["agent"])


class AdvanceForm(forms.Form):
    amount = MoneyField(label=_("Amount"))


class Advance(DirectedAction):
    name = "advance-for-default"
    path = "defaults/<int:folio>/advance/"
    title = _("Advance cash")
    lede = _(
        "The funds lend it in the waterfall's order, and get it back when the waterfall is applied (454)."
    )
    form_class = AdvanceForm

    def is_due(self, case: Case) -> bool:
        return not self.object.applied_at and self.object.agent.clears

    def command(self, data: dict[str, Any]) -> commands.AdvanceCash:
        return commands.AdvanceCash(self.object, data["amount"])


class GeneralCallForm(AdvanceForm):
    minute = forms.CharField(label=_("The board's resolution"), max_length=200)


class GeneralCall(DefaultAction):
    name = "order-general-call"
    path = "defaults/<int:folio>/general-call/"
    title = _("Order a general call")
    lede = _("The other clearing agents pay it in equal parts. What the waterfall does not use goes back.")
    roles = frozenset({Role.BOARD})
    form_class = GeneralCallForm
    second_person = True
    approvers = frozenset({Role.BOARD, Role.DIRECTOR_GENERAL})

    def offered(self) -> bool:
        return self.object.agent.clears and not (self.object.applied_at or self.object.general_call_minute)

    def command(self, data: dict[str, Any]) -> commands.OrderGeneralCall:
        return commands.OrderGeneralCall(self.object, data["amount"], data["minute"])


class WaterfallForm(forms.Form):
    loss = MoneyField(
        label=_("Loss to meet"),
        zero=True,
        help_text=_("If the loss is no longer this figure, nothing is applied."),
    )


class ApplyWaterfall(DirectedAction):
    name = "apply-waterfall"
    path = "defaults/<int:folio>/waterfall/"
    title = _("Apply the waterfall")
    template = "defaults/apply.html"
    form_class = WaterfallForm
    button_style = "primary"

    def is_due(self, case: Case) -> bool:
        lacking = (
            case.estate.not_closed_out
            or case.plan.capital_lacks
            or (case.agent.clears and case.plan.uncovered)
        )
        return case.awaits_waterfall and not lacking

    def initial(self) -> dict[str, Any]:
        return {"loss": Case(self.object).plan.to_meet}

    def context(self) -> dict[str, Any]:
        return Case(self.object).plan_context

    def command(self, data: dict[str, Any]) -> commands.ApplyWaterfall:
        return commands.ApplyWaterfall(self.object, data["loss"])


class RecoveryForm(AdvanceForm):
    reference = forms.CharField(label=_("Reference"), max_length=200)


class Recover(DefaultAction):
    name = "record-recovery"
    path = "defaults/<int:folio>/recoveries/"
    title = _("Record a recovery")
    lede = _("It is paid back in the reverse of the waterfall's order.")
    form_class = RecoveryForm
    second_person = True

    def offered(self) -> bool:
        return bool(waterfall.borne(self.object))

    def command(self, data: dict[str, Any]) -> commands.RecordRecovery:
        return commands.RecordRecovery(self.object, data["amount"], data["reference"])


class ShareSaleForm(forms.Form):
    member = AgentField(Agent.objects.clearing(), label=_("Owner"))
    security = SecurityField()
    quantity = SharesField(label=_("Shares"))
    amount = MoneyField(label=_("Total"), help_text=_("What the broker paid or got, net of its fees."))
    reference = forms.CharField(label=_("Reference"), max_length=200)


class SellShare(DirectedAction):
    name = "sell-members-securities"
    path = "defaults/<int:folio>/share-sales/"
    title = _("Record a sale of a member's securities")
    lede = _(
        "The proceeds repay what the capital advanced, and the rest stays in the member's share. "
        "The member must still restore its part (457)."
    )
    form_class = ShareSaleForm

    def is_due(self, case: Case) -> bool:
        return bool(case.saleable)

    def initial(self) -> dict[str, Any]:
        return next(({"member": row[0].code, "security": row[1]} for row in Case(self.object).saleable), {})

    def facts(self) -> list[tuple[Words, Any]]:
        case, words = Case(self.object), _("Cash to raise from %(agent)s")
        owed = share_sales.to_raise(case.estate).items()
        return [
            *((words % {"agent": member.code}, money_text(amount)) for member, amount in owed),
            *((f"{member.code} · {key}", f"{shares:,}") for member, key, shares in case.saleable),
        ]

    def command(self, data: dict[str, Any]) -> commands.SellShare:
        terms = (data[name] for name in ("member", "security", "quantity", "amount", "reference"))
        return commands.SellShare(self.object, *terms)
