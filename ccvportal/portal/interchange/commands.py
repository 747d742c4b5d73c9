"""Commands on breaks with Indeval, and on what arrived for nobody known."""

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import asset_text, money_text
from ccvportal.common.rewording import reworded
from ccvportal.interchange.depository.advices import suspense
from ccvportal.interchange.depository.advices.queries import awaits_the_opening
from ccvportal.interchange.depository.reconciliation.breaks import bear_break, clear_break
from ccvportal.interchange.models import Break, Receipt
from ccvportal.ledger.accounts import CAPITAL, SUSPENSE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.portal.interchange.units import account_text
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer


def break_facts(row: Break) -> Facts:
    return [
        (_("First seen"), str(row.date)),
        (_("Account"), account_text(row.account)),
        (_("In the books"), asset_text(row.asset, row.books)),
        (_("At Indeval"), asset_text(row.asset, row.depository)),
        (_("Difference"), asset_text(row.asset, row.difference)),
    ]


def explained_break_facts(row: Break) -> Facts:
    return [*break_facts(row), (_("Explanation"), row.explanation)]


class ClearBreak(Command):
    name = "interchange.clear_break"

    difference: Break

    def available(self) -> bool:
        return self.difference.state == Break.State.EXPLAINED

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [
            *explained_break_facts(self.difference),
            (_("State"), change(Break.State.EXPLAINED.label, Break.State.CLEARED.label)),
            (_("Effect"), _("Nothing moves. If the next statement shows the difference, it is a new break.")),
        ]

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.difference.asset, self.difference.difference

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        clear_break(stamp, self.difference)
        return Done(_("Break %(folio)s is cleared.") % {"folio": self.difference}, url("breaks"))


class BearBreak(Command):
    name = "interchange.bear_break"

    difference: Break
    amount: int
    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        held = balance(CAPITAL)
        capital = change(money_text(held), money_text(held - self.amount))
        return [*break_facts(self.difference), (_("The CCV's capital"), capital)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        bear_break(stamp, self.difference, self.amount, self.reason)
        return Done(_("Break %(folio)s is cleared.") % {"folio": self.difference}, url("breaks"))


def cause_of(row: Receipt) -> str:
    waited = row.state in (Receipt.State.SUSPENSE, Receipt.State.ASSIGNED, Receipt.State.RETURNED)
    if awaits_the_opening(row):
        return _("It is the yield that was recorded, and will be matched at the next opening.")
    if row.cause:
        return reworded(_(row.cause)).replace("%(reference)s", row.resembles)
    return _("It names no known sender.") if waited else ""


def receipt_facts(row: Receipt) -> Facts:
    return [
        (_("Reference"), row.reference),
        (_("When"), instant_text(row.at)),
        (_("Amount"), row.holding),
        (_("Sender, as named"), row.sender or "—"),
        (_("What the sender wrote"), row.detail or "—"),
        (_("Why it could not be credited"), cause_of(row)),
    ]


class _InSuspense(Command):
    receipt: Receipt
    reason: str

    def available(self) -> bool:
        return self.receipt.in_suspense

    def balance_change(self, account: Account, sign: int) -> str:
        asset = self.receipt.asset
        held = balance(account, asset)
        return change(asset_text(asset, held), asset_text(asset, held + sign * self.receipt.to_credit))

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [*receipt_facts(self.receipt), (_("Held in suspense"), self.balance_change(SUSPENSE, -1))]


class AssignAdvice(_InSuspense):
    name = "interchange.assign_advice"

    agent: Agent
    account: Kind | None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        kind = suspense.account_for(self.receipt, self.agent, self.account or "")
        credited = (
            f"{self.agent.code} · {kind.label}",
            self.balance_change(Account(self.agent.code, kind), 1),
        )
        return [*super().preview(stamp, viewer), credited]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        suspense.assign_advice(stamp, self.receipt, self.agent, self.account or "", self.reason)
        message = _("%(holding)s is credited to %(agent)s.")
        return Done(message % {"holding": self.receipt.holding, "agent": self.agent}, url("suspense"))


class ReturnAdvice(_InSuspense):
    name = "interchange.return_advice"

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        suspense.return_advice(stamp, self.receipt, self.reason)
        message = _("The return of %(holding)s is instructed. Its instruction says when it is paid.")
        return Done(message % {"holding": self.receipt.holding}, url("suspense"))
