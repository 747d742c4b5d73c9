"""Commands on a member's file, and a clearing agent's petitions about limits."""

from datetime import date
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.billing.closing import unbilled_of
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.models import User
from ccvportal.common.money import CASH, asset_text, money_text
from ccvportal.ledger.balances import balance, holdings
from ccvportal.registry import accreditation, departures, limit_methods, limit_requests, member_file
from ccvportal.registry.contracts import running_after
from ccvportal.registry.member_file import Numbers
from ccvportal.registry.models import Application, LimitRequest, Officer
from ccvportal.registry.register import State, entries
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer
from guarantees.models import Fund

NUMBER_LABELS = {
    "identifier": gettext_lazy("Identifier"),
    "folio": gettext_lazy("Folio"),
    "cash_account": gettext_lazy("Cash account"),
    "securities_account": gettext_lazy("Securities account"),
    "guarantee_account": gettext_lazy("Guarantee account"),
}


def member_facts(agent: Agent) -> Facts:
    return [(_("Agent"), f"{agent} · {agent.name}")]


def file_changed(viewer: Viewer, agent: Agent, message: Words) -> Done:
    """Staff who are preparing a start go back to its list of conditions."""
    starting = viewer.sees_all and agent.applications.filter(status=Application.Status.APPROVED).first()
    return Done(
        message, url("application", number=starting.number) if starting else url("agent", code=agent.code)
    )


class _OnFile(Command):
    agent: Agent

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.agent, own_only=True)


class NotifyAccounts(_OnFile):
    name = "registry.notify_accounts"

    numbers: Numbers
    changes_on: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        old = member_file.accounts_on(self.agent, stamp.day)
        starts_on = member_file.accounts_start(self.agent, self.changes_on, stamp.day)
        numbers = [
            (label, change(getattr(old, name, "") or "—", getattr(self.numbers, name) or "—"))
            for name, label in NUMBER_LABELS.items()
        ]
        late = [(_("Notice period"), _("Too short: infraction 603.IV will be proposed."))]
        return [
            *member_facts(self.agent),
            *numbers,
            (_("Holds from"), str(starts_on)),
            *(late if starts_on > self.changes_on else []),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        row = member_file.notify_accounts(stamp, self.agent, self.numbers, self.changes_on)
        message = _("These accounts are used from %(day)s.") % {"day": row.starts_on}
        return file_changed(viewer, self.agent, message)


class FinishDeparture(_OnFile):
    name = "registry.finish_departure"

    def available(self) -> bool:
        return departures.departure_of(self.agent) is not None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        agent = self.agent
        state = entries(stamp.day)[agent.code].state
        funds = [
            (fund.label, change(asset_text(asset, amount), asset_text(asset, 0)))
            for fund in Fund
            for asset, amount in holdings(fund.account(agent.code)).items()
        ]
        sponsors = running_after(stamp.day).filter(agent=agent).values_list("clearing_agent__code", flat=True)
        return [
            *member_facts(agent),
            (_("Status"), change(state.label, State.REMOVED.label)),
            *funds,
            (_("Contracts that end"), ", ".join(sponsors) or "—"),
            (_("Not yet billed, before VAT"), money_text(unbilled_of(agent, stamp.day).amount)),
        ]

    def at_stake(self, viewer: Viewer) -> Holding:
        return CASH, sum(balance(fund.account(self.agent.code)) for fund in Fund)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        departures.finish_departure(stamp, self.agent)
        return file_changed(
            viewer, self.agent, _("The entry is closed, and its funds are on their way back.")
        )


def signatory_facts(user: User) -> Facts:
    who = " · ".join(filter(None, [user.username, user.get_full_name(), user.email]))
    return [*member_facts(user.membership.agent), (_("User"), who)]


class Accredit(Command):
    name = "registry.accredit_signatory"

    user: User
    officer: Officer

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        held = accreditation.standing().filter(user=self.user).values("officer")
        before, after = Officer.objects.filter(number__in=held).first(), self.officer
        return [
            *signatory_facts(self.user),
            (_("Accredited as"), change(before or "—", after)),
            (_("Capacity"), after.get_capacity_display()),
            (_("Power of attorney"), after.document.name if after.document else _("None is on file.")),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        accreditation.accredit(stamp, self.user, self.officer)
        message = _("%(user)s is accredited.") % {"user": self.user.username}
        return file_changed(viewer, self.officer.agent, message)


class _Petition(Command):
    agent: Agent

    def available(self) -> bool:
        return self.agent.clears


def _sent(petition: Any, listing: str) -> Done:
    return Done(_("The request %(number)s was sent.") % {"number": petition}, url(listing), petition)


class SubmitLimitMethod(_Petition):
    name = "registry.submit_limit_method"

    file: UploadedFile
    applies_from: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        old = limit_methods.method_on(self.agent, stamp.day)
        return [
            *member_facts(self.agent),
            (
                _("Method, if the director general approves it"),
                change(old.document.name if old else "—", self.file.name),
            ),
            (_("Holds from"), str(self.applies_from)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        return _sent(
            limit_methods.submit_method(stamp, self.agent, self.file, self.applies_from), "limit-methods"
        )


def limit_facts(agent: Agent) -> Facts:
    return [(_("The CCV's limit for it"), money_text(limit_requests.current_limit(agent, clock.now())))]


class RequestHigherLimit(_Petition):
    name = "registry.request_higher_limit"

    amount: int
    ground: LimitRequest.Ground
    reasons: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        limit = change(
            money_text(limit_requests.current_limit(self.agent, stamp.at)), money_text(self.amount)
        )
        return [*member_facts(self.agent), (_("Limit, if the Risk Committee grants it"), limit)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        petition = limit_requests.request_increase(stamp, self.agent, self.amount, self.ground, self.reasons)
        return _sent(petition, "limit-requests")
