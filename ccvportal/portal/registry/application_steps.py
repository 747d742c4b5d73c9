"""What staff, the director general and the board do to an application."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock, documents
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.portal.registry.applications import OfApplication
from ccvportal.portal.registry.forms import DetailsForm, ReasonForm, details_in
from ccvportal.portal.registry.roles import DIRECTOR, KEEPERS
from ccvportal.registry import admission, applications
from ccvportal.registry.applications import Item, Review, Status, approver_of, items_of
from ccvportal.registry.models import Application
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code
from ccvportal.web.fields import ReasonField, SelectionField, UploadField
from ccvportal.web.routes import Words, url


class ApplicationForm(DetailsForm):
    name = forms.CharField(label=_("Corporate name"), max_length=200)
    code = forms.CharField(
        label=_("Code"), max_length=20, help_text=_("The code under which the exchanges report its trades.")
    )
    kind = forms.ChoiceField(label=_("Kind of agent"), choices=Agent.Kind.choices)
    in_group = forms.BooleanField(label=_("It belongs to a financial group"), required=False)

    field_order = ("name", "code", "kind")


class NewApplication(Action):
    name = "new-application"
    path = "new-application/"
    title = _("Record an application")
    roles = KEEPERS
    parent = "applications"
    form_class = ApplicationForm
    button_style = "primary"
    api_fields = [Code("number", _("Number"))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        application = applications.receive_application(
            stamp, data["code"], data["name"], data["kind"], details_in(data), in_group=data["in_group"]
        )
        message = _("The application is recorded. Send the applicant its letter of requirements.")
        return Done(message, url("application", number=application.number), application)


class Step(OfApplication, Action[Application]):
    roles = KEEPERS
    only_when: tuple[str, ...] = (Status.IN_REVIEW,)

    def available(self) -> bool:
        return self.object.status in self.only_when

    def facts(self) -> Sequence[tuple[Words, Any]]:
        return [(_("Application"), f"{self.object} · {self.object.name}")]

    def done(self, message: Words) -> Done:
        return Done(message, url("application", number=self.object.number))


class ItemStep(Step):
    item: Item

    def load(self) -> Application:
        application = super().load()
        if (item := items_of(application).get(self.kwargs["article"])) is None:
            raise Http404
        self.item = item
        return application

    def facts(self) -> Sequence[tuple[Words, Any]]:
        return [*super().facts(), (self.item.requirement.article, self.item.requirement.title)]


class FileForm(forms.Form):
    file = UploadField(accept=documents.ACCEPT)


class HandIn(ItemStep):
    name = "hand-in-document"
    path = "applications/<str:number>/documents/<str:article>/attach/"
    title = _("Attach a document")
    form_class = FileForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        applications.hand_in(stamp, self.object, self.kwargs["article"], data["file"])
        return self.done(_("The document is on file, to be reviewed."))


class ReviewForm(forms.Form):
    verdict = forms.ChoiceField(
        label=_("Finding"),
        choices=[
            (each.value, each.label) for each in (Review.ACCEPTED, Review.RETURNED, Review.NOT_APPLICABLE)
        ],
    )
    note = ReasonField(label=_("Note"), required=False, help_text=_("If it is returned, say what is wrong."))


class ReviewDocument(ItemStep):
    name = "review-document"
    path = "applications/<str:number>/documents/<str:article>/review/"
    title = _("Review a document")
    submit_label = _("Save")
    form_class = ReviewForm

    def initial(self) -> dict[str, Any]:
        return {"verdict": Review.ACCEPTED if self.item.latest else Review.NOT_APPLICABLE}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        applications.review(stamp, self.object, [self.kwargs["article"]], data["verdict"], data["note"])
        return self.done(_("The review is recorded."))


class SelectionForm(forms.Form):
    selection = SelectionField()


class AcceptDocuments(Step):
    name = "accept-documents"
    path = "applications/<str:number>/accept/"
    title = _("Accept the documents")
    form_class = SelectionForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        applications.review(stamp, self.object, data["selection"], Review.ACCEPTED)
        return self.done(_("The review is recorded."))


class ApprovalForm(forms.Form):
    decided_on = forms.DateField(label=_("Day of the decision"))
    minute = ReasonField(label=_("Minute or letter that records it"))


class Approve(Step):
    name = "approve-application"
    path = "applications/<str:number>/approve/"
    title = _("Approve the application")
    roles = DIRECTOR | {Role.BOARD}
    form_class = ApprovalForm
    button_style = "primary"

    def available(self) -> bool:
        return super().available() and self.viewer.has({approver_of(self.object)})

    def offered(self) -> bool:
        return self.available() and all(item.is_met for item in items_of(self.object).values())

    def initial(self) -> dict[str, Any]:
        return {"decided_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        applications.approve(stamp, self.object, approver_of(self.object), data["decided_on"], data["minute"])
        return self.done(_("Approved. CCV operations will prepare its start."))


class Close(Step):
    name = "close-application"
    path = "applications/<str:number>/close/"
    title = _("Close without admission")
    lede = _("For an application that is declined, or that the applicant gives up.")
    roles = KEEPERS | DIRECTOR | {Role.BOARD}
    only_when = (Status.IN_REVIEW, Status.APPROVED)
    form_class = ReasonForm
    button_style = "danger"

    def facts(self) -> Sequence[tuple[Words, Any]]:
        effect = _("Its users lose their access, its contracts end and its deposits go back to it.")
        return [*super().facts(), *([(_("Effect"), effect)] if self.object.agent_id else [])]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        applications.close_application(stamp, self.object, data["reason"])
        return self.done(_("The application is closed."))


class TestsForm(forms.Form):
    tested_on = forms.DateField(label=_("Day on which it passed"))


class RecordTests(Step):
    name = "record-tests"
    path = "applications/<str:number>/tests/"
    title = _("Record the systems tests")
    only_when = (Status.APPROVED,)
    form_class = TestsForm

    def initial(self) -> dict[str, Any]:
        return {"tested_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        admission.record_tests(stamp, self.object, data["tested_on"])
        return self.done(_("The tests are recorded."))


class StartForm(forms.Form):
    starts_on = forms.DateField(label=_("Starts on"), help_text=_("The business day agreed with the agent."))


class FixStart(Step):
    name = "fix-start"
    path = "applications/<str:number>/start/"
    title = _("Fix and announce the start")
    lede = _("The authorities, the exchanges and every agent are told at once (articles 208 and 216).")
    only_when = (Status.APPROVED,)
    form_class = StartForm
    button_style = "primary"

    def initial(self) -> dict[str, Any]:
        return {"starts_on": admission.earliest_start(self.object, clock.today())}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        admission.fix_start(stamp, self.object, data["starts_on"])
        values = {"agent": self.object.code, "day": data["starts_on"]}
        return self.done(gettext("%(agent)s starts on %(day)s. The market has been told.") % values)
