"""Searching the audit chain, and checking it."""

from itertools import islice
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.audit import chain_faults
from ccvportal.common.lock import snapshot
from ccvportal.common.models import AuditEntry, AuditHead
from ccvportal.common.roles import Role
from ccvportal.portal.audit.columns import About, Actor, AsStored, Details, Event
from ccvportal.portal.audit.words import SUBJECT_GROUPS
from ccvportal.web.columns import AgentCode, Instant, LongText, Nested, Serial, Status
from ccvportal.web.filters import FieldFilter, period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page, Record
from ccvportal.web.routes import Nav, Section, url
from ccvportal.web.screens import show, show_all

AUDITORS = frozenset({Role.AUDITOR})
FAULTS_SHOWN = 100


ENTRY_FIELDS = [
    Serial("sequence", _("Entry number")),
    Instant("at", _("When")),
    Actor("actor", _("Who")),
    Event("action", _("What")),
    About("subject", _("About")),
    AgentCode(),
    Details("details", _("Details"), note=_("JSON, as the very text that was hashed.")),
    LongText("digest", _("Hash")),
]


def _topics() -> list[tuple[str, Any]]:
    topics = ((keys.split()[0], str(words)) for keys, words in SUBJECT_GROUPS.items())
    return [("", _("All")), *sorted(topics, key=lambda topic: topic[1])]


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
        "topic": FieldFilter(forms.ChoiceField(label=_("Subject of the action"), choices=_topics)),
        "action": text_filter("action", _("Code of the action")),
        "subject": text_filter("subject", _("About")),
        "agent": text_filter("agent", _("Agent"), "iexact"),
        "details": text_filter("details", _("Details")),
        **period_filters("at__date"),
    }

    def rows(self) -> QuerySet[AuditEntry]:
        keys = next((keys for keys in SUBJECT_GROUPS if keys.split()[0] == self.params.get("topic")), "")
        wanted = (("action__startswith", f"{key}.") for key in keys.split())
        return AuditEntry.objects.filter(Q(*wanted, _connector=Q.OR))


class Entry(Page[AuditEntry]):
    name = "audit-entry"
    path = "audit/<int:sequence>/"
    title = _("Audit entry")
    roles = AUDITORS
    parent = "audit"
    api_fields = ENTRY_FIELDS
    fields = show(
        *("sequence", "at", "actor", "action", "subject", "agent", "details"),
        AsStored("code", _("Code of the action"), "action"),
        AsStored("stored", _("Stored record"), "details"),
        "digest",
    )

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
