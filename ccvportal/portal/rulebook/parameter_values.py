"""A parameter's value as people read it. Forms, exports and the API keep the text that is typed."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.html import conditional_escape
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.common.money import money_text
from ccvportal.rulebook.definition import EVERY, MONEY, OPTIONS, TIMES, Definition, options_in_words
from ccvportal.rulebook.parameters import definitions
from ccvportal.web.columns import NOTHING, LongText
from ccvportal.web.paths import follow


def _bands(bands: Any) -> str:
    text = _("From %(floor)s: %(rate)s%% + %(fixed)s")
    rates = [f"{float(band.rate * 100):.10f}".rstrip("0").rstrip(".") for band in bands]
    return "; ".join(
        text % {"floor": money_text(band.floor), "rate": rate, "fixed": money_text(band.fixed)}
        for band, rate in zip(bands, rates, strict=True)
    )


def _premium_cap(cap: Any) -> str:
    return options_in_words(cap) if cap in OPTIONS else f"{float(cap):g}%"


IN_WORDS: dict[str, Callable[[Any], str]] = {
    "fee_clearing_bands": _bands,
    "loan_premium_cap": _premium_cap,
}


def readable(name: str, text: str) -> str:
    kind = definitions()[name].kind
    if name in IN_WORDS:
        return IN_WORDS[name](kind.parse(text))
    if kind is MONEY:
        return money_text(kind.parse(text))
    if kind is TIMES and (every := EVERY.fullmatch(text)):
        values = {"first": every[1], "last": every[2], "minutes": every[3]}
        return _("Every %(minutes)s minutes from %(first)s to %(last)s") % values
    return options_in_words(text)


def fit_to(field: Any, definition: Definition) -> None:
    """Make a field for this parameter a list of its options, or else say what to type."""
    if options := definition.kind.options:
        field.widget = forms.Select(choices=[("", "—"), *((each, OPTIONS[each]) for each in options)])
        field.help_text = ""
    else:
        field.help_text = format_lazy(gettext_lazy("Give {}."), definition.kind.expects)
        # Some are typed as keys, such as the order of the waterfall. A request shows them in these words.
        field.words = OPTIONS


class ParameterValue(LongText):
    """A parameter's value in words, for a row with the parameter's ``name``."""

    def html(self, row: Any) -> str:
        text = self.value(row)
        return conditional_escape(readable(follow(row, "name"), text)) if text else NOTHING
