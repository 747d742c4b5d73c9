"""Commands that move money or trades in a default."""

from django.db.models import Count, Sum
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, money_text
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move
from ccvportal.market.models import Security
from ccvportal.portal.collateral.changes import balance_changes
from ccvportal.portal.defaults.previews import of_default
from ccvportal.portal.defaults.workspace import Case
from ccvportal.web.commands import Command, Facts, Holding, change
from ccvportal.web.viewer import Viewer
from guarantees.clearing_fund import waterfall
from guarantees.clearing_fund.general_calls import order_general_call, shares_of
from guarantees.clearing_fund.share_advances import owed_by, with_repayments
from guarantees.models import Default, Fund
from settlement.defaults import application, porting, share_sales
from settlement.positions.for_margin import open_positions


class _InDefault(Command):
    default: Default

    def in_view(self, viewer: Viewer) -> bool:
        return Default.objects.standing().filter(pk=self.default.pk).exists()


class MoveAgent(_InDefault):
    name = "defaults.move_agent"

    agent: Agent

    def in_view(self, viewer: Viewer) -> bool:
        return super().in_view(viewer) and (not self.agent.clears or self.agent.sponsorships.exists())

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        trades = porting.movable_trades(self.default, self.agent).aggregate(
            count=Count("pk"), total=Sum("amount", default=0)
        )
        clearer = Roster(stamp.day).clearer(self.agent)
        return [
            *of_default(self.default),
            (_("Agent"), self.agent.code),
            (
                _("Clearing agent"),
                change(self.default.agent.code, clearer.code if clearer else "—"),
            ),
            (_("Trades"), f"{trades['count']:,}"),
            (_("Amount"), money_text(trades["total"])),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        clearer, count = porting.move_agent(stamp, self.default, self.agent)
        return _("Trades moved to %(clearer)s: %(count)s.") % {"clearer": clearer, "count": count}


class AdvanceCash(_InDefault):
    name = "defaults.advance_cash"

    amount: int

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        settlement = Account(self.default.agent.code, Kind.SETTLEMENT)
        parts = waterfall.lenders(stamp, self.default, self.amount)
        moves = [Move(part.account, settlement, part.amount) for part in parts]
        return [*of_default(self.default), *balance_changes(moves)]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        waterfall.advance_cash(stamp, self.default, self.amount)
        return _("%(amount)s is in the defaulter's settlement account.") % {"amount": money_text(self.amount)}


class OrderGeneralCall(_InDefault):
    name = "defaults.order_general_call"

    amount: int
    minute: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        plan, called = Case(self.default).plan, _("Called from %(agent)s")
        return [
            *of_default(self.default),
            (_("Loss to meet"), money_text(plan.to_meet)),
            (
                _("Beyond all resources"),
                change(money_text(plan.uncovered), money_text(max(0, plan.uncovered - self.amount))),
            ),
            *(
                (called % {"agent": agent.code}, money_text(part))
                for agent, part in shares_of(stamp.day, self.amount).items()
            ),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        order_general_call(stamp, self.default, self.amount, self.minute, open_positions())
        return _("The general call has been issued.")


class ApplyWaterfall(_InDefault):
    name = "defaults.apply_waterfall"

    loss: int

    def at_stake(self, viewer: Viewer) -> Holding:
        return CASH, self.loss

    def preview(self, stamp: Stamp, viewer: Viewer) -> str:
        case = Case(self.default)
        facts = [*of_default(self.default), (_("Unregistered trades"), case.unregistered.count())]
        return render_to_string("defaults/preview.html", {"facts": facts, **case.plan_context})

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        application.apply_waterfall(stamp, self.default, expected_loss=self.loss)
        message = _("The waterfall has met %(loss)s. The next cycle settles the other side.")
        return message % {"loss": money_text(self.loss)}


class RecordRecovery(_InDefault):
    name = "defaults.record_recovery"

    amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        parts = waterfall.repaid_by(stamp.day, self.default, self.amount)
        moves = waterfall.recovery_moves(self.default, self.amount, parts, OUTSIDE)
        return [*of_default(self.default), *balance_changes(with_repayments(moves))]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        waterfall.record_recovery(stamp, self.default, self.amount, self.reference, unique=True)
        return _("%(amount)s has been paid back.") % {"amount": money_text(self.amount)}


class SellShare(_InDefault):
    name = "defaults.sell_share"

    member: Agent
    security: Security
    shares: int
    amount: int
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        share, owed = Fund.CLEARING_FUND.account(self.member.code), owed_by(self.member.code)
        moves = [Move(share, OUTSIDE, self.shares, self.security.key), Move(OUTSIDE, share, self.amount)]
        value = share_sales.value_at_mark(stamp, self.security, self.shares)
        return [
            *of_default(self.default),
            (_("At the last price"), "—" if value is None else money_text(value)),
            (
                _("Owed to the capital"),
                change(money_text(owed), money_text(max(0, owed - self.amount))),
            ),
            *balance_changes(with_repayments(moves)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        share_sales.sell_share(
            stamp, self.default, self.member, self.security, self.shares, self.amount, self.reference
        )
        values = {"amount": money_text(self.amount), "agent": self.member}
        return _("The sale brought %(amount)s into the share of %(agent)s.") % values
