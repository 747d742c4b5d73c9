"""A trade's folio on a screen and in the API, now that it may have letters."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.web.columns import Serial
from ccvportal.web.filters import FieldFilter
from settlement.trades.folios import MAX_LENGTH, Folio, folio_of, is_folio


class TradeFolio(Serial):
    """The API promised a number, so a folio with letters is null there, and the trade's key has it."""

    def datum(self, value: Any) -> int | None:
        return None if isinstance(value, str) else value

    def cell(self, value: Any) -> Any:
        return value


class FolioField(forms.CharField):
    def clean(self, value: Any) -> Folio | None:
        if not (text := super().clean(value)):
            return None
        if not is_folio(folio := folio_of(text)):
            raise forms.ValidationError(_("A folio has only plain letters, digits and signs."), "invalid")
        return folio


def folio_filter() -> FieldFilter:
    return FieldFilter(FolioField(label=_("Folio"), max_length=MAX_LENGTH))
