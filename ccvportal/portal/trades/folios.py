"""A trade's folio on a screen and in the API, whether it is a number or has letters."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.web.columns import Serial
from ccvportal.web.filters import FieldFilter
from settlement.trades.folios import MAX_FOLIO, MAX_LENGTH, folio_of


class TradeFolio(Serial):
    """The API promised a number, so a folio with letters is null there, and the trade's key has it."""

    def datum(self, value: Any) -> int | None:
        return None if isinstance(value, str) else value

    def cell(self, value: Any) -> Any:
        return value


FOLIO_FILTERS = {
    "folio": FieldFilter(forms.IntegerField(label=_("Folio"), min_value=0, max_value=MAX_FOLIO)),
    "folio_text": FieldFilter(forms.CharField(label=_("Folio with letters"), max_length=MAX_LENGTH)),
}


def with_folio_asked(rows: Any, asked: Mapping[str, Any]) -> Any:
    rows = rows if asked["folio"] is None else rows.with_folio(asked["folio"])
    return rows.with_folio(folio_of(asked["folio_text"])) if asked["folio_text"] else rows
