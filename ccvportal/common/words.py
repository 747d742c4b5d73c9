"""Translated words for modules that must import without Django, as the rules do.

Django is reached only when a label or a message is asked for, which no rule does while it calculates.
"""

from enum import EnumType, StrEnum
from functools import cache
from typing import TYPE_CHECKING, Any, Self, TypeVar

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

# The owner of the accounts that are no agent's. No agent may have this code.
CCV = "CCV"

Member = TypeVar("Member", bound="Word")
Wording = TypeVar("Wording")


def gettext(message: str) -> str:
    from django.utils import translation

    return translation.gettext(message)


def pgettext(context: str, message: str) -> str:
    from django.utils import translation

    return translation.pgettext(context, message)


def gettext_noop(message: str) -> str:
    """Mark a label for the Spanish catalogue, and leave it in English."""
    return message


def pgettext_noop(context: str, message: str) -> tuple[str, str]:
    """Mark a label whose Spanish depends on what it describes."""
    return context, message


def by_count(count: int | None, one: Wording, many: Wording) -> Wording:
    """The wording that agrees with a count, in English and in Spanish alike.

    These are two messages, and not ``ngettext``'s pair, because a stored notice or reason is translated later
    from its text alone.
    """
    return one if count == 1 else many


class _WordType(EnumType):
    # A template would otherwise call the class, as it does anything callable.
    do_not_call_in_templates = True

    @property
    def choices(cls: type[Member]) -> "list[tuple[str, StrOrPromise]]":  # type: ignore[misc]
        return [(member.value, member.label) for member in cls]

    @property
    def values(cls: type[Member]) -> list[str]:  # type: ignore[misc]
        return [member.value for member in cls]

    @property
    def labels(cls: type[Member]) -> "list[StrOrPromise]":  # type: ignore[misc]
        return [member.label for member in cls]


class Word(StrEnum, metaclass=_WordType):
    """An enum whose members are a stored value and a label, like Django's ``TextChoices``."""

    _label: str | tuple[str, str]

    def __new__(cls, value: str, label: str | tuple[str, str] = "") -> Self:
        member = str.__new__(cls, value)
        member._value_, member._label = value, label
        return member

    @property
    def label(self) -> "StrOrPromise":
        from django.utils import translation

        if isinstance(self._label, tuple):
            return translation.pgettext_lazy(*self._label)
        return translation.gettext_lazy(self._label)


def stored_term(term: str) -> str:
    """A label that was stored in English, in the active language.

    Its context was not stored, so a label that is translated only within one is looked for in them all.
    """
    from django.utils import translation
    from django.utils.translation import trans_real

    if (translated := translation.gettext(term)) != term or not (language := translation.get_language()):
        return translated
    return _within_contexts(trans_real.translation(language)).get(term, term)


@cache
def _within_contexts(translations: Any) -> dict[str, str]:
    entries = (
        (key.partition("\x04"), text) for key, text in translations._catalog.items() if isinstance(key, str)
    )
    return {term: text for (context, _mark, term), text in entries if term and context != "audit"}
