"""Delivering and reviewing a filing, and opening one by a request or an event."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.models import Delivery, Filing
from ccvportal.discipline.surveillance import filings
from ccvportal.discipline.surveillance.duties import EVENTS, REQUESTS
from ccvportal.portal.cases.steps import document_field, long_text
from ccvportal.portal.surveillance.filings import FILERS, TITLES, filing_url, find_filing, latest_statuses
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Day
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.routes import Words
from ccvportal.web.viewer import DESK


class OnFiling(Action[Filing]):
    parent = "filing"

    def load(self) -> Filing:
        return find_filing(self)

    def facts(self) -> Sequence[tuple[Words, Any]]:
        filing = self.object
        return [
            (_("Agent"), filing.agent),
            (_("Filing"), TITLES[filing.kind]),
            (_("Last day"), str(filing.due)),
        ]


class DeliveryForm(forms.Form):
    upload = document_field(required=True)
    note = long_text(_("Note"), required=False)


class DeliverFiling(OnFiling):
    name, path, title = (
        "deliver-filing",
        "surveillance/filings/<str:reference>/deliver/",
        _("Deliver the filing"),
    )
    roles, form_class, button_style = FILERS, DeliveryForm, "primary"

    def available(self) -> bool:
        return not self.object.delivered_at

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        filing = filings.deliver(stamp, self.object, data["upload"], data["note"]).filing
        return Done(
            _("Delivered in time.") if filing.met_by(filing.due) else _("Delivered after its last day.")
        )


class Review(OnFiling):
    roles = DESK

    def available(self) -> bool:
        return latest_statuses([self.object]).get(self.object.pk) == Delivery.Status.RECEIVED


class AcceptFiling(Review):
    name, path, title = (
        "accept-filing",
        "surveillance/filings/<str:reference>/accept/",
        _("Accept the filing"),
    )
    button_style = "primary"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        filings.review(stamp, self.object.reference, accept=True)
        return _("The filing was accepted.")


class ReturnForm(forms.Form):
    reason = ReasonField()
    business_days = forms.IntegerField(
        label=_("Business days to deliver again"),
        help_text=_("Only if it came in time. With 0, its deadline stands even if it has passed."),
        initial=filings.TO_REDELIVER,
        min_value=0,
        max_value=filings.MOST_TO_REDELIVER,
        required=False,
    )


class ReturnFiling(Review):
    name, path, title = (
        "return-filing",
        "surveillance/filings/<str:reference>/return/",
        _("Return the filing"),
    )
    lede = _("It will count as not delivered. The agent sees your reason.")
    form_class = ReturnForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        days = filings.TO_REDELIVER if data["business_days"] is None else data["business_days"]
        asked = {"reason": data["reason"], "business_days": days}
        due = filings.review(stamp, self.object.reference, accept=False, **asked).filing.due
        return " ".join(
            [gettext("The filing was returned."), gettext("Its last day is %(day)s.") % {"day": due}]
        )


def _kinds(duties: Mapping[str, Any]) -> forms.ChoiceField:
    choices = [(code, format_lazy("{} · {}", code, TITLES[code])) for code in duties]
    return forms.ChoiceField(label=_("Article"), choices=choices)


class OpenFiling(Action):
    parent = "filings"
    api_fields = [Code("reference", _("Reference")), Day("due", _("Last day"))]

    def opened(self, filing: Filing) -> Done:
        return Done(gettext("Its last day is %(day)s.") % {"day": filing.due}, filing_url(filing), filing)


class RequestForm(forms.Form):
    agent = AgentField()
    article = _kinds({code: REQUESTS[code] for code in ("510", "504", "314", "713")})
    subject = long_text(_("What it concerns"))
    business_days = forms.IntegerField(
        label=_("Business days allowed"),
        help_text=_("Only under article 504: from 5 to 15. The other articles fix their own term."),
        required=False,
    )


class RequestInformation(OpenFiling):
    name, path, title = "request-information", "surveillance/requests/", _("Request information")
    roles, form_class = DESK | {Role.DIRECTOR_GENERAL, Role.AUDITOR}, RequestForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        if data["article"] == "504" and not self.viewer.has({Role.DIRECTOR_GENERAL}):
            raise Refusal(
                "wrong_role", _("Only the director general asks under article 504. Use article 510.")
            )
        what = (data["agent"], data["article"], stamp.day, data["subject"])
        # Operations and risk are told of every delivery anyway.
        asker = next(
            (role for role in (Role.DIRECTOR_GENERAL, Role.AUDITOR) if self.viewer.has({role})), None
        )
        return self.opened(
            filings.open_filing(stamp, *what, business_days=data["business_days"], asked_by=asker)
        )


class EventForm(forms.Form):
    article = _kinds(EVENTS)
    day = forms.DateField(label=_("Day of the event"))
    subject = long_text(_("What it concerns"))


class RecordedEventForm(EventForm):
    agent = AgentField()
    field_order = ["agent"]


class RecordEvent(OpenFiling):
    name, path, title = "record-event", "surveillance/events/", _("Record an event")
    lede = _("Something that the agent has to notify and has not. Its term runs from the day of the event.")
    roles, form_class = DESK | {Role.DIRECTOR_GENERAL}, RecordedEventForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.opened(
            filings.open_filing(stamp, data["agent"], data["article"], data["day"], data["subject"])
        )


class NoticeForm(EventForm):
    article = _kinds({code: duty for code, duty in EVENTS.items() if code != "209"})
    upload = document_field()


class NotifyEvent(OpenFiling):
    name, path, title = "notify-event", "surveillance/notices/", _("Notify a change")
    lede = _("Within 5 business days of the event under article 507, and 20 under article 206.")
    roles, form_class = FILERS, NoticeForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        what = (self.agent, data["article"], data["day"], data["subject"])
        return self.opened(filings.open_filing(stamp, *what, delivered=True, upload=data["upload"]))
