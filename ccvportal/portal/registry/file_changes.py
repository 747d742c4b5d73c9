"""Changing a member's file: particulars, officers, accounts and the register's own entry."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock, documents
from ccvportal.common.clock import Stamp
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.portal.registry import commands
from ccvportal.portal.registry.forms import CheckedField, DetailsForm, details_in
from ccvportal.portal.registry.member_file import InAFile, OfAgent, OfOfficer
from ccvportal.portal.registry.roles import KEEPERS, SIGNATORIES_OR_KEEPERS
from ccvportal.registry import member_file
from ccvportal.registry.member_file import Details, Numbers, accounts_on, profile_of
from ccvportal.registry.models import Officer
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.actions import Action, Done
from ccvportal.web.commands import Facts
from ccvportal.web.fields import UploadField
from ccvportal.web.routes import Object, Words

FIVE_DAYS = _("This is the notice of article 507, due within five business days of the change.")


class _Change(InAFile[Object], Action[Object]):
    roles = SIGNATORIES_OR_KEEPERS

    def facts(self) -> Facts:
        return commands.member_facts(self.member())

    def done(self, message: Words = "") -> Done:
        return commands.file_changed(self.viewer, self.member(), message or _("The file is up to date."))


class FileChange(OfAgent, _Change[Agent]):
    """A change to the file of the agent that the path names."""


class ChangeForm(DetailsForm):
    changed_on = forms.DateField(label=_("Day of the change"), help_text=FIVE_DAYS)


class ChangeDetails(FileChange):
    name = "change-details"
    path = "agents/<str:code>/details/"
    title = _("Change particulars")
    form_class = ChangeForm
    edits = True

    def initial(self) -> dict[str, Any]:
        return {**vars(Details.of(profile_of(self.object))), "changed_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        member_file.change_details(stamp, self.object, details_in(data), data["changed_on"])
        return self.done()


class EntryForm(forms.Form):
    name = forms.CharField(label=_("Corporate name"), max_length=200)
    authorised_on = forms.DateField(label=_("Authorised on"), required=False)
    share = forms.CharField(
        label=_("Share of the CCV"),
        max_length=60,
        required=False,
        help_text=_("Series and number of the share that a clearing agent has subscribed."),
    )
    in_group = forms.BooleanField(label=_("It belongs to a financial group"), required=False)


class AmendEntry(FileChange):
    name = "amend-entry"
    path = "agents/<str:code>/entry/"
    title = _("Amend the register's entry")
    roles = KEEPERS
    form_class = EntryForm
    edits = True

    def initial(self) -> dict[str, Any]:
        agent, profile = self.object, profile_of(self.object)
        entry = {"authorised_on": profile.authorised_on, "share": profile.share}
        return {"name": agent.name, "in_group": agent.in_group, **entry}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        member_file.amend_entry(stamp, self.object, **data)
        return self.done()


class OfficerForm(forms.Form):
    name = forms.CharField(label=_("Full name"), max_length=200)
    post = forms.CharField(label=_("Job title"), max_length=120)
    capacity = forms.ChoiceField(label=_("Capacity"), choices=Officer.Capacity.choices)
    starts_on = forms.DateField(label=_("From"), help_text=FIVE_DAYS)
    powers = UploadField(label=_("Power of attorney"), accept=documents.ACCEPT, required=False)


class AddOfficer(FileChange):
    name = "add-officer"
    path = "agents/<str:code>/officers/add/"
    title = _("Add a representative")
    form_class = OfficerForm

    def initial(self) -> dict[str, Any]:
        return {"starts_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        member_file.add_officer(stamp, self.object, **data)
        return self.done()


class RemovalForm(forms.Form):
    ends_on = forms.DateField(label=_("Ended on"), help_text=FIVE_DAYS)


class RemoveOfficer(OfOfficer, _Change[Officer]):
    name = "remove-officer"
    path = "agents/<str:code>/officers/<str:number>/remove/"
    title = _("End the power")
    roles = SIGNATORIES_OR_KEEPERS
    form_class = RemovalForm

    def facts(self) -> Sequence[tuple[Words, Any]]:
        return [*super().facts(), (self.object.get_capacity_display(), self.object.name)]

    def initial(self) -> dict[str, Any]:
        return {"ends_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        member_file.remove_officer(stamp, self.object, data["ends_on"])
        return self.done()


class AccountsForm(forms.Form):
    identifier = CheckedField(clean_depository_number, label=_("Identifier"))
    folio = CheckedField(clean_depository_number, label=_("Folio"))
    cash_account = CheckedField(clean_cash_account, label=_("Cash account"))
    securities_account = CheckedField(clean_depository_number, label=_("Securities account"))
    guarantee_account = CheckedField(
        clean_depository_number,
        label=_("Guarantee account"),
        required=False,
        help_text=_("In the CCV's favour, for early deliveries (article 303)."),
    )
    changes_on = forms.DateField(
        label=_("Holds from"),
        help_text=_("A change needs a business day's notice (article 306). Less is infraction 603.IV."),
    )


class NotifyAccounts(FileChange):
    name = "notify-accounts"
    path = "agents/<str:code>/accounts/notify/"
    title = _("Give notice of accounts")
    form_class = AccountsForm
    edits = True

    def initial(self) -> dict[str, Any]:
        today = clock.today()
        if (current := accounts_on(self.object, today)) is None:
            return {"changes_on": today}
        numbers = {name: getattr(current, name) for name in Numbers.__dataclass_fields__}
        return {**numbers, "changes_on": business_calendar().add(today, 1)}

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        """A change of accounts needs a second person, since it says where a member's cash and shares go."""
        agent = self.object
        return agent.starts_on is not None

    def command(self, data: dict[str, Any]) -> commands.NotifyAccounts:
        numbers = Numbers(**{name: data[name] for name in Numbers.__dataclass_fields__})
        return commands.NotifyAccounts(self.object, numbers, data["changes_on"])
