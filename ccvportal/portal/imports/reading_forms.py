"""The fields that tell the reader what a file does not say itself."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.files import limits
from ccvportal.files.sheet import ADJUSTED, AS_TRADED, COMMA, DAY_FIRST, MONTH_FIRST, POINT
from ccvportal.market.models import Rate
from ccvportal.web.fields import SecurityField, UploadField

FROM_THE_FILE = ("", _("As the file shows"))


def file_field() -> UploadField:
    return UploadField(
        megabytes=limits.FILE_BYTES // limits.MEGABYTE,
        help_text=_("CSV, gzip, XLSX, XLS, a FIX log, camt.054 or the SIE's JSON, of up to 200 MB."),
    )


class ConventionsForm(forms.Form):
    date_order = forms.ChoiceField(
        label=_("Date order"),
        required=False,
        choices=[
            FROM_THE_FILE,
            (DAY_FIRST, _("Day first: 31/03/2025")),
            (MONTH_FIRST, _("Month first: 03/31/2025")),
        ],
    )
    decimal = forms.ChoiceField(
        label=_("Decimal mark"),
        required=False,
        choices=[FROM_THE_FILE, (POINT, _("Point: 1,234.50")), (COMMA, _("Comma: 1.234,50"))],
    )


class OptionsForm(ConventionsForm):
    security = SecurityField(
        required=False, help_text=_("For a file of prices that does not name its security.")
    )
    rate = forms.ChoiceField(
        label=_("Which rate"),
        required=False,
        choices=[FROM_THE_FILE, *Rate.Name.choices],
        help_text=_("For a file of rates that does not name its rate."),
    )
    sheet = forms.CharField(
        label=_("Sheet"),
        required=False,
        max_length=31,
        help_text=_("For a workbook in which several could be the one."),
    )
    basis = forms.ChoiceField(
        label=_("Prices before a split"),
        required=False,
        choices=[FROM_THE_FILE, (AS_TRADED, _("As they traded")), (ADJUSTED, _("Already adjusted for it"))],
    )


def options_in(data: dict[str, Any]) -> dict[str, Any]:
    return {name: str(data[name]) for name in OptionsForm.base_fields if data.get(name)}
