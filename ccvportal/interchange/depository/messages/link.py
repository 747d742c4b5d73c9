"""The link's settings."""

import re
from enum import StrEnum
from typing import Any

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from ccvportal.interchange.formats.values import Link

BIC = re.compile(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?")


class Standard(StrEnum):
    ISO_15022 = "iso15022"
    ISO_20022 = "iso20022"


def standard_of(name: str | None = None) -> Standard:
    """The standard that the CCV writes in. It reads both."""
    name = name or settings.DEPOSITORY_STANDARD
    try:
        return Standard("iso" + re.sub(r"[\W_]", "", name).lower().removeprefix("iso"))
    except ValueError:
        raise ImproperlyConfigured(f"CCV_DEPOSITORY_STANDARD is iso15022 or iso20022, not {name!r}") from None


def parties() -> Link:
    link = Link(settings.OWN_BIC.strip().upper(), settings.DEPOSITORY_BIC.strip().upper())
    if not all(map(BIC.fullmatch, link)):
        raise ImproperlyConfigured("CCV_BIC and CCV_DEPOSITORY_BIC are BICs of 8 or 11 characters")
    return link


def check_settings(**_given: Any) -> list[checks.Error]:
    """A mistyped setting stops the start, and not the day's first payment."""
    try:
        standard_of()
        parties()
    except ImproperlyConfigured as fault:
        return [checks.Error(str(fault), id="interchange.E001")]
    return []
