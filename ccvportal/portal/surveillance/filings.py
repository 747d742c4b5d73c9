"""Each agent's calendar of filings, and one filing with its deliveries."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.http import Http404, HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock, documents
from ccvportal.common.roles import Role
from ccvportal.discipline.models import Delivery, Filing
from ccvportal.discipline.surveillance.duties import DUTIES
from ccvportal.discipline.surveillance.schedule import calendar_of
from ccvportal.operations.today.compliance import SOON
from ccvportal.portal.cases.vocabulary import translated
from ccvportal.portal.today.compliance import compliance_of
from ccvportal.rulebook.business_days import add_months
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    LongText,
    Nested,
    Serial,
    Status,
    Text,
)
from ccvportal.web.filters import FieldFilter, choice_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download, Page
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, Nav, Route, Section, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import AGENTS, DESK, READERS, Viewer

TITLES = translated({code: duty.title for code, duty in DUTIES.items()})
STATUSES = {
    "upcoming": _("To be delivered"),
    "overdue": _("Deadline missed"),
    "not_owed": _("Not owed: the agent has left"),
    **dict(Delivery.Status.choices),
}
TONES = {"overdue": "bad", "returned": "bad", "received": "info", "accepted": "good"}
CURRENT_MONTHS = 3
FILERS = frozenset({Role.OPERATOR, Role.APPROVER, Role.SIGNATORY})


def latest_statuses(filings: list[Filing]) -> dict[int, str]:
    """The status of the latest delivery of each filing of these filings' agents, by the filing's id."""
    deliveries = Delivery.objects.filter(filing__agent__in={filing.agent_id for filing in filings})
    return dict(deliveries.values_list("filing_id", "status"))


def with_status(filings: list[Filing], today: date) -> list[Any]:
    latest = latest_statuses(filings)
    rows: list[Any] = filings
    for filing in rows:
        filing.status = latest.get(filing.pk) or ("overdue" if filing.due < today else "upcoming")
        if not (filing.owed or filing.delivered_at):
            filing.status = "not_owed"
        filing.in_time = filing.met_by(filing.due) if filing.delivered_at else None
    return rows


def visible(viewer: Viewer) -> list[Any]:
    """The filings that the viewer may see. A clearing agent does not see its non-clearing agents'."""
    today = clock.today()
    return with_status(calendar_of([viewer.agent] if viewer.agent else viewer.agents(), today), today)


def find_filing(route: Route[Any]) -> Filing:
    reference = route.kwargs["reference"]
    viewer, today = route.viewer, clock.today()
    agents = (
        [viewer.agent]
        if viewer.agent
        else [each for each in viewer.agents() if reference.startswith(each.code)]
    )
    if not (found := [filing for filing in calendar_of(agents, today) if filing.reference == reference]):
        raise Http404
    return with_status(found, today)[0]


def filing_url(filing: Filing) -> str:
    return url("filing", reference=filing.reference)


STATUS = Status("status", _("Status"), choices=STATUSES, tones=TONES)
DELIVERED = (Instant("delivered_at", _("Delivered at")), Flag("in_time", _("In time")))


class Filings(Listing):
    name, path, title = "filings", "surveillance/filings/", _("Filings")
    lede = _(
        "What must be delivered to the CCV, and by when. A filing is in time until the end of its last day."
    )
    roles, owner, own_only, nav = READERS, "agent", True, Nav(Section.COMPLIANCE, 10)
    buttons = ("request-information", "record-event", "notify-event")
    empty = _("No filing is pending here.")
    filters = {
        "show": FieldFilter(
            forms.ChoiceField(
                label=_("Period"),
                choices=[("", _("All")), ("current", _("Open or near"))],
            )
        ),
        "status": choice_filter("status", _("Status"), STATUSES),
        "article": choice_filter("kind", _("Article"), {code: code for code in sorted(DUTIES)}),
    }
    api_fields = [
        Day("due", _("Last day")),
        Code("reference", _("Reference")),
        Choice("filing", _("Filing"), "kind", choices=TITLES),
        Code("article", _("Article"), "kind"),
        STATUS,
        *DELIVERED,
    ]
    columns = show_all(without=["reference"], links={"filing": filing_url})

    def defaults(self) -> dict[str, Any]:
        return {"show": "current"}

    def rows(self) -> list[Any]:
        rows, horizon = visible(self.viewer), add_months(clock.today(), CURRENT_MONTHS)
        if self.params.get("show"):
            return [
                row
                for row in rows
                if row.status not in {"accepted", "not_owed"} and (row.due <= horizon or row.pk)
            ]
        return rows

    def row_buttons(self, row: Any) -> list[Link]:
        return (
            [] if row.delivered_at or not row.owed else [Link("deliver-filing", {"reference": row.reference})]
        )

    def waiting(self) -> list[QuerySet[Any, Any]]:
        if self.viewer.agent:
            soon = clock.today() + SOON
            rows = Filing.objects.filter(agent=self.viewer.agent, delivered_at=None, due__lte=soon)
            left = self.viewer.agent.ends_on
            return [rows.alias(own=Coalesce("first_due", "due")).filter(own__lt=left) if left else rows]
        return [Delivery.objects.filter(status=Delivery.Status.RECEIVED)] if self.viewer.has(DESK) else []


def _consequence(filing: Filing) -> str:
    duty = filing.duty
    if not duty.still_missing:
        return gettext("Infraction %(late)s.") % {"late": duty.late}
    message = gettext(
        "Infraction %(late)s; and %(second)s if still missing %(days)s business days after its notice."
    )
    return message % {"late": duty.late, "second": duty.still_missing[0], "days": duty.still_missing[1]}


def _document_url(delivery: Delivery) -> str:
    return url("filing-document", reference=delivery.filing.reference, delivery=delivery.number)


class FilingPage(Page[Filing]):
    name, path, title = "filing", "surveillance/filings/<str:reference>/", _("Filing")
    roles, parent, buttons = READERS, "filings", ("deliver-filing", "accept-filing", "return-filing")
    api_fields = [
        STATUS,
        Day("due", _("Last day")),
        *DELIVERED,
        AgentCode(),
        Code("reference", _("Reference")),
        Code("article", _("Article"), "kind"),
        Day("first_due", _("Original deadline")),
        LongText("if_late", _("If it is late"), _consequence),
        LongText("subject", _("What it concerns")),
        Nested(
            "extensions",
            _("Extensions after an outage"),
            lambda filing: filing.extensions.all() if filing.pk else (),
            columns=(
                Day("was_due", _("Previous last day")),
                Day("due", _("Last day")),
                Instant("down_from", _("Portal down since")),
                Instant("down_until", _("Outage counted until")),
            ),
        ),
        Nested(
            "deliveries",
            _("Deliveries to the CCV"),
            lambda filing: filing.deliveries.select_related("document") if filing.pk else (),
            empty=_("Nothing has been delivered yet."),
            columns=(
                Serial("number", _("Number")),
                Instant("at", _("Date")),
                Text("actor", _("Name")),
                Text("document", _("Document"), "document__name"),
                Code("sha256", "SHA-256", "document__sha256"),
                LongText("note", _("Note")),
                STATUS,
                LongText("reason", _("Reason")),
            ),
        ),
    ]
    figures = show("status", "due", "delivered_at", "in_time")
    fields = show_all(
        tables={"deliveries": show_all(without=["number", "sha256"], links={"document": _document_url})}
    )

    def load(self) -> Filing:
        return find_filing(self)

    def heading(self) -> str:
        return f"{TITLES[self.object.kind]} · {self.object.agent}"


class FilingDocument(Download[Delivery]):
    name, title, roles = "filing-document", _("Document"), READERS
    path = "surveillance/filings/<str:reference>/deliveries/<int:delivery>/"

    def load(self) -> Delivery:
        rows, wanted = Delivery.objects.exclude(document=None), self.kwargs
        return self.viewer.find(
            rows,
            "filing__agent",
            own_only=True,
            filing__reference=wanted["reference"],
            number=wanted["delivery"],
        )

    def file(self) -> HttpResponseBase:
        if self.object.document is None:
            raise Http404
        return documents.serve(
            self.object.document, allowed=self.viewer.sees(self.object.filing.agent, own_only=True)
        )


class FilingsCard(Card):
    name, place, roles, template = "filings", Place.TODAY_SIDE, AGENTS, "surveillance/card.html"
    order = 70

    def context(self) -> dict[str, Any] | None:
        today = clock.today()
        owed = compliance_of(self.request, self.viewer).filings if self.viewer.agent else []
        rows = [(row, TITLES[row.kind], row.due < today) for row in owed]
        return {"filings": rows[:5]} if rows else None
