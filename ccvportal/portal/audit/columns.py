"""An audit entry in words. The API and exports keep the stored text, which is what was hashed."""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.utils.html import conditional_escape, format_html, format_html_join

from ccvportal.common.clock import instant_text
from ccvportal.common.money import CASH, asset_text
from ccvportal.portal.audit.words import DETAILS, action_words
from ccvportal.portal.rulebook.requests import CHANGE, terms_in_units
from ccvportal.portal.stored_keys import ACTORS, label_of
from ccvportal.rulebook.readable import readable
from ccvportal.web.approvals import terms_in_words
from ccvportal.web.columns import NOTHING, Code, LongText, Text
from ccvportal.web.models import Approval
from ccvportal.web.routes import Words, routes

AMOUNTS = {"amount", "total", "fee", "loss"}
# What people wrote is quoted as it is, even if it happens to spell a key.
WRITTEN = {"answer", "behalf_reason", "explanation", "name", "note", "outcome", "reason", "resolution"}
WRITTEN |= {"source", "text", "title"}
KEY_OR_HASH = re.compile("[a-z]|[0-9a-f]{64}$")
INSTANT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:[\d.]+[+-]\d\d:\d\d")


def _as_code(text: str) -> str:
    return format_html("<code>{}</code>", text)


def _in_words(value: object) -> str:
    text = str(value)
    if label := label_of(text):
        return conditional_escape(label)
    return _as_code(text) if KEY_OR_HASH.match(text) else conditional_escape(text)


class Actor(Code):
    def markup(self, value: Any) -> str:
        return conditional_escape(ACTORS.get(value, value))


class Event(Text):
    def markup(self, value: Any) -> str:
        words = action_words(value)
        return conditional_escape(words) if words else _as_code(value)


class About(Text):
    def html(self, row: Any) -> str:
        if row.action == "ledger.post":
            return _in_words(row.subject.partition("#")[0]) + format_html(
                " #{}", row.subject.partition("#")[2]
            )
        return _in_words(row.subject) if row.subject else NOTHING


class AsStored(LongText):
    def markup(self, value: Any) -> str:
        return _as_code(value)


def _detail(name: str, value: Any, details: dict[str, Any]) -> str:
    if name in WRITTEN:
        return format_html("<q>{}</q>", value)
    if name in AMOUNTS and isinstance(value, int):
        return asset_text(details.get("asset") or CASH, value)
    if name == "route" and value in routes():
        return str(routes()[value].title)
    if name in ("at", "expires_at", "until", "due") and INSTANT.fullmatch(str(value)):
        return instant_text(datetime.fromisoformat(value))
    return format_html_join(
        ", ", "{}", ([_in_words(each)] for each in (value if isinstance(value, list) else [value]))
    )


def _pairs(details: dict[str, Any]) -> Iterator[tuple[Words, str]]:
    for name, value in details.items():
        if name in DETAILS and value not in (None, "", []) and not isinstance(value, dict):
            yield DETAILS[name], _detail(name, value, details)
    if "route" in details:
        for term in terms_in_words(details.get("terms", ())):
            yield term["label"], format_html("<q>{}</q>", term["value"])


def _in_units(entry: Any, details: dict[str, Any]) -> dict[str, Any]:
    """The details, with any value of a parameter in its unit."""
    if entry.action in ("parameter.set", "tariff.approve") and "value" in details:
        return details | {"value": readable(details.get("tariff", entry.subject), details["value"])}
    if "route" in details and "terms" in details:
        subject = ""
        if details["route"] == CHANGE and (request := Approval.objects.filter(number=entry.subject).first()):
            subject = request.subject
        return details | {"terms": terms_in_units(details["route"], subject, details["terms"])}
    return details


class Details(LongText):
    """The details that tell a reader most. An entry's own page also has all of them, as they were stored."""

    def html(self, row: Any) -> str:
        pairs = _pairs(_in_units(row, json.loads(self.value(row) or "{}")))
        return format_html_join(" · ", '<span class="muted">{}</span> {}', pairs) or NOTHING
