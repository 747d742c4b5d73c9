"""Choosing one advice among a few."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import instant_text
from ccvportal.interchange.models import Receipt


def _described(row: Receipt) -> str:
    parts = (row.reference, row.holding, row.sender, instant_text(row.at), row.get_state_display())
    return " · ".join(filter(None, parts))


class ReceiptField(forms.IntegerField):
    """An advice, by its folio. Whether it fits is for the service to say."""

    def __init__(self) -> None:
        super().__init__(label=_("Advice"), widget=forms.Select, min_value=1, max_value=2**62)

    def offer(self, rows: Sequence[Receipt]) -> None:
        self.widget.choices = [(str(row.folio), _described(row)) for row in rows]

    def clean(self, value: Any) -> Receipt:
        if row := Receipt.objects.filter(folio=super().clean(value)).first():
            return row
        raise forms.ValidationError(_("There is no such advice."), code="invalid_choice")
