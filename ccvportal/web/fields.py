"""Form fields that give services what they take: centavos, millionths, shares, agents and securities."""

import json
import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.forms.renderers import TemplatesSetting
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common import money
from ccvportal.market.models import Security
from ccvportal.rulebook.business_days import YEARS
from ccvportal.web.viewer import Viewer

SUGGESTIONS = 500
MAX_SELECTION = 500
NATIVE_INPUTS = {
    forms.DateInput: ("date", "%Y-%m-%d"),
    forms.DateTimeInput: ("datetime-local", "%Y-%m-%dT%H:%M"),
    forms.TimeInput: ("time", "%H:%M"),
}


class Renderer(TemplatesSetting):
    form_template_name = "kit/form.html"
    field_template_name = "kit/field.html"


class _FixedPoint(forms.CharField):
    """Decimal text as a whole number of units. A comma may only group thousands, so 1,50 is refused."""

    places: ClassVar[int]
    most: ClassVar[int]
    example: ClassVar[str]

    def __init__(self, *, zero: bool = False, negative: bool = False, **options: Any) -> None:
        self.zero, self.negative = zero, negative
        attrs = {"inputmode": "text" if negative else "decimal", "class": "num", "autocomplete": "off"}
        super().__init__(**{"widget": forms.TextInput(attrs), **options})

    def prepare_value(self, value: Any) -> Any:
        return f"{Decimal(value).scaleb(-self.places):f}" if isinstance(value, int) else value

    def to_python(self, value: Any) -> Any:
        text = (super().to_python(value) or "").removeprefix("$").strip()
        if not text:
            return None
        decimals = rf"(\.[0-9]{{1,{self.places}}})?" if self.places else ""
        if not re.fullmatch(rf"-?([0-9]{{1,20}}|[1-9][0-9]{{0,2}}(,[0-9]{{3}}){{1,6}}){decimals}", text):
            raise ValidationError(
                _("Write a figure such as %(example)s.") % {"example": self.example}, "invalid"
            )
        units = int(Decimal(text.replace(",", "")).scaleb(self.places))
        if units < 0 and not self.negative:
            raise ValidationError(_("The figure cannot be negative."), "min_value")
        if units == 0 and not self.zero:
            raise ValidationError(_("The figure cannot be zero."), "min_value")
        if abs(units) > self.most:
            most = f"{self.most // 10**self.places:,}"
            raise ValidationError(_("The most that is accepted is %(most)s.") % {"most": most}, "max_value")
        return units


class MoneyField(_FixedPoint):
    """An amount typed in pesos and cleaned to centavos. It is positive, unless `zero` or `negative`."""

    places, most, example = 2, money.MAX_BALANCE, "1,234.50"


class PriceField(_FixedPoint):
    """A price typed in pesos and cleaned to millionths."""

    places, most, example = 6, money.MAX_PRICE, "51.679447"


class SharesField(_FixedPoint):
    places, most, example = 0, money.MAX_QUANTITY, "1,500"


class ReasonField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        defaults = {"label": gettext_lazy("Reason"), "max_length": 500, "widget": forms.Textarea({"rows": 3})}
        super().__init__(**{**defaults, **options})


class AgentField(forms.ModelChoiceField):
    """An agent by its code, among those that the viewer sees, or among all of them with `anyone`."""

    def __init__(self, queryset: Any = None, *, anyone: bool = False, **options: Any) -> None:
        self.anyone = anyone
        agents = Agent.objects.all() if queryset is None else queryset
        defaults = {"label": gettext_lazy("Agent"), "to_field_name": "code"}
        super().__init__(agents.order_by("code"), **{**defaults, **options})

    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.code} · {obj.name}"


class _SuggestingInput(forms.TextInput):
    choices: Any

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        keys = list(self.choices.queryset.order_by("key").values_list("key")[: SUGGESTIONS + 1])
        options = format_html_join("", '<option value="{}">', keys if len(keys) <= SUGGESTIONS else [])
        box = super().render(name, value, {**(attrs or {}), "list": f"{name}-keys", "autocomplete": "off"})
        return format_html('{}<datalist id="{}-keys">{}</datalist>', box, name, options)


class SecurityField(forms.ModelChoiceField):
    """A security by its key, typed in either case."""

    widget = _SuggestingInput
    default_error_messages = {
        "invalid_choice": gettext_lazy("No such security here. Write its whole key, as in 1_AMX_B.")
    }

    def __init__(self, queryset: Any = None, **options: Any) -> None:
        securities = Security.objects.all() if queryset is None else queryset
        super().__init__(securities, **{"label": gettext_lazy("Security"), "to_field_name": "key", **options})

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and self.queryset is not None and "\0" not in value:
            return self.queryset.filter(key=value).first() or super().to_python(
                "_".join(value.upper().split())
            )
        return super().to_python(value)


class UploadField(forms.FileField):
    def __init__(self, *, megabytes: int = 20, accept: str = "", **options: Any) -> None:
        self.megabytes = megabytes
        widget = forms.FileInput({"accept": accept} if accept else {})
        super().__init__(**{"label": gettext_lazy("File"), "widget": widget, **options})

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value.size > self.megabytes * 2**20:
            message = _("The file is larger than %(limit)s MB. Send it in parts.") % {"limit": self.megabytes}
            raise ValidationError(message, "max_size")


class _TickedRows(forms.CheckboxSelectMultiple):
    """Shows what was ticked, so that it can be checked and unticked before it is sent."""

    worded: Callable[[str], str] = str

    def optgroups(self, name: str, value: Any, attrs: Any = None) -> Any:
        self.choices = [(key, self.worded(key)) for key in value]
        return super().optgroups(name, value, attrs)

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        if not value:
            return format_html('<p class="muted">{}</p>', _("No row is ticked. Go back to the list."))
        return super().render(name, value, attrs, renderer)


class SelectionField(forms.Field):
    """The keys of the rows ticked in a listing. Name it `selection`; the action checks whose they are."""

    widget = _TickedRows
    default_error_messages = {"required": gettext_lazy("Tick at least one row in the list.")}

    def __init__(self, *, worded: Callable[[str], str] = str, **options: Any) -> None:
        """`worded` gives a key as its reader should see it."""
        super().__init__(**{"label": gettext_lazy("Selection"), **options})
        self.widget.worded = worded

    def to_python(self, value: Any) -> list[str]:
        keys = list(dict.fromkeys(map(str, value or ())))
        if len(keys) > MAX_SELECTION:
            raise ValidationError(_("Choose at most %(most)s rows.") % {"most": MAX_SELECTION}, "max_length")
        return keys


class RecordsField(forms.Field):
    """A list of JSON objects with some of these names, for a route that is only in the API."""

    widget = forms.MultipleHiddenInput

    def __init__(self, names: Sequence[str], *, most: int | None = None, **options: Any) -> None:
        """`most` lets the list be longer than the API's other lists may be."""
        self.names, self.most = names, most
        super().__init__(**{"required": False, "help_text": ", ".join(names), **options})

    def to_python(self, value: Any) -> list[dict[str, Any]]:
        # The API checks only the start of a long list against its schema.
        if not all(text.startswith("{") for text in value or ()):
            raise ValidationError(_("Send a list of JSON objects."), "invalid")
        try:
            records = [json.loads(text) for text in value or ()]
        except (ValueError, RecursionError):
            raise ValidationError(_("Send a list of JSON objects."), "invalid") from None
        if unknown := {name for record in records for name in record}.difference(self.names):
            raise ValidationError(f"{min(unknown)[:40]!a}: {_('There is no such field.')}", "unknown")
        return records


def _within_the_calendar(value: date) -> None:
    if value.year not in YEARS:
        message = _("Give a date from %(first)s to %(last)s.") % {"first": YEARS[0], "last": YEARS[-1]}
        raise ValidationError(message, "outside_calendar")


def fit(form: forms.BaseForm, viewer: Viewer) -> None:
    """Narrow a form's agents to the viewer's, and its dates to the calendar, with the browser's pickers."""
    for field in form.fields.values():
        if isinstance(field, AgentField) and not field.anyone:
            field.queryset = viewer.scope(field.queryset, "pk")
        if isinstance(field, forms.DateField | forms.DateTimeField):
            field.validators = [*field.validators, _within_the_calendar]
        if type(field.widget) in NATIVE_INPUTS:
            field.widget.input_type, field.widget.format = NATIVE_INPUTS[type(field.widget)]
        if isinstance(field.widget, forms.Textarea) and field.widget.attrs["rows"] == "10":
            field.widget.attrs["rows"] = 4
