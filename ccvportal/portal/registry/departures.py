"""Giving notice of a withdrawal, taking it back, and closing the entry."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.billing import closing
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.portal.registry import commands
from ccvportal.portal.registry.file_changes import FileChange
from ccvportal.portal.registry.forms import ReasonForm
from ccvportal.portal.registry.roles import DIRECTOR, KEEPERS
from ccvportal.registry import departures
from ccvportal.registry.models import Departure
from ccvportal.web.actions import Done
from ccvportal.web.commands import Facts


class GiveNotice(FileChange):
    name = "give-withdrawal-notice"
    path = "agents/<str:code>/departure/notice/"
    title = _("Give notice of withdrawal")
    lede = _("The agent stays a member until nothing is open and the CCV closes its entry.")
    form_class = ReasonForm
    button_style = "danger"

    def available(self) -> bool:
        agent = self.object
        return bool(agent.starts_on) and not agent.ends_on and not departures.departure_of(agent)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        departures.give_notice(stamp, self.object, data["reason"])
        return self.done(_("The notice is recorded."))


class CancelWithdrawal(FileChange):
    name = "cancel-withdrawal-notice"
    path = "agents/<str:code>/departure/cancel/"
    title = _("Take back the notice")
    lede = _("The agent no longer withdraws, and stays a member of the CCV.")

    def available(self) -> bool:
        departure = departures.departure_of(self.object)
        return departure is not None and departure.kind == Departure.Kind.WITHDRAWAL

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        departures.cancel_withdrawal(stamp, self.object)
        return self.done()


class IssueClosingStatement(FileChange):
    name = "issue-closing-statement"
    path = "agents/<str:code>/departure/statement/"
    title = _("Issue the closing statement")
    lede = _("It bills the agent's fees up to today. The month's own statement will not repeat them.")
    roles = KEEPERS

    def available(self) -> bool:
        return departures.departure_of(self.object) is not None

    def offered(self) -> bool:
        return self.available() and bool(closing.unbilled_of(self.object, clock.today()))

    def facts(self) -> Facts:
        unbilled = closing.unbilled_of(self.object, clock.today())
        return [*super().facts(), (_("Not yet billed, before VAT"), money_text(unbilled.amount))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        issued = closing.issue_closing_statement(stamp, self.object)
        total = money_text(sum(statement.total for statement in issued))
        return self.done(gettext("The agent has been billed %(total)s with VAT.") % {"total": total})


class FinishDeparture(FileChange):
    name = "finish-departure"
    path = "agents/<str:code>/departure/finish/"
    title = _("Close the entry")
    lede = _("The agent leaves the register, the market is told, and what it has in the funds is returned.")
    roles = KEEPERS
    second_person = True
    approvers = KEEPERS | DIRECTOR
    button_style = "danger"

    def available(self) -> bool:
        return departures.departure_of(self.object) is not None

    def command(self, data: dict[str, Any]) -> commands.FinishDeparture:
        return commands.FinishDeparture(self.object)
