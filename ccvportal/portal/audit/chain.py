"""Searching the audit chain, and checking it."""

import json
from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from ccvportal.common.audit import chain_faults
from ccvportal.common.lock import snapshot
from ccvportal.common.models import AuditEntry, AuditHead
from ccvportal.common.roles import Role
from ccvportal.web.columns import AgentCode, Code, Instant, LongText, Nested, Serial, Status, Text
from ccvportal.web.filters import period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show_all

AUDITORS = frozenset({Role.AUDITOR})
FAULTS_SHOWN = 100


class Details(LongText):
    """An entry's details, as names and values on a page. The API and exports keep the hashed text."""

    def markup(self, value: Any) -> str:
        pairs = (
            (name, each if isinstance(each, str) else json.dumps(each, ensure_ascii=False))
            for name, each in json.loads(value).items()
        )
        return format_html_join(" · ", '<span class="muted">{}</span> {}', pairs)


ENTRY_FIELDS = [
    Serial("sequence", _("Entry number")),
    Instant("at", _("When")),
    Code("actor", _("Who")),
    Code("action", _("What")),
    Text("subject", _("About")),
    AgentCode(),
    Details("details", _("Details"), note=_("JSON, as the very text that was hashed.")),
    LongText("digest", _("Hash")),
]


class AuditSearch(Listing[AuditEntry]):
    name = "audit"
    path = "audit/"
    title = _("Audit log")
    lede = _("Who did what and when. Each entry's hash covers the one before it, so a change or a gap shows.")
    roles = AUDITORS
    nav = Nav(Section.ADMINISTRATION, 20)
    large = True
    order = ["-sequence"]
    empty = _("No entry matches.")
    buttons = ["audit-check"]
    api_fields = ENTRY_FIELDS
    columns = show_all(
        without=["digest"], links={"sequence": lambda entry: url("audit-entry", sequence=entry.sequence)}
    )
    filters = {
        "actor": text_filter("actor", _("Who"), "iexact"),
        "action": text_filter("action", _("What")),
        "subject": text_filter("subject", _("About")),
        "agent": text_filter("agent", _("Agent"), "iexact"),
        "details": text_filter("details", _("Details")),
        **period_filters("at__date"),
    }

    def rows(self) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.all()


class Entry(Page[AuditEntry]):
    name = "audit-entry"
    path = "audit/<int:sequence>/"
    title = _("Audit entry")
    roles = AUDITORS
    parent = "audit"
    api_fields = ENTRY_FIELDS

    def load(self) -> AuditEntry:
        return get_object_or_404(AuditEntry, sequence=self.kwargs["sequence"])


class ChainCheck(Page[Record]):
    name = "audit-check"
    path = "audit/check/"
    title = _("Check the chain")
    lede = _(
        "Every hash was just worked out again. Keep the last entry's number and hash elsewhere, "
        "to prove later that nothing up to it was rewritten."
    )
    roles = AUDITORS
    parent = "audit"
    api_fields = [
        Status(
            "state",
            _("State"),
            choices={"intact": _("The chain is intact"), "broken": _("The chain is broken")},
            tones={"intact": "good", "broken": "bad"},
        ),
        Serial("sequence", _("Last entry")),
        LongText("digest", _("Hash")),
        Nested("faults", _("Faults"), columns=[LongText("fault", _("Details"))], empty=_("None was found.")),
    ]

    def load(self) -> Record:
        with snapshot():
            head = AuditHead.objects.first() or AuditHead()
            faults = [{"fault": fault} for fault in islice(chain_faults(), FAULTS_SHOWN)]
        state = "broken" if faults else "intact"
        return {"state": state, "sequence": head.sequence, "digest": head.digest, "faults": faults}
