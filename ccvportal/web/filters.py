"""A listing's filters. They are django-filter's, and work on plain lists as well as on querysets."""

import operator
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from django_filters import Filter, FilterSet

from ccvportal.common import clock
from ccvportal.web.columns import AGENT
from ccvportal.web.fields import AgentField, SecurityField
from ccvportal.web.paths import follow_if_present

TESTS: dict[str, Callable[[Any, Any], bool]] = {
    "exact": operator.eq,
    "gte": operator.ge,
    "lte": operator.le,
    "gt": operator.gt,
    "lt": operator.lt,
    "iexact": lambda found, wanted: str(found).casefold() == wanted.casefold(),
    "icontains": lambda found, wanted: wanted.casefold() in str(found).casefold(),
}


class FieldFilter(Filter):
    """A filter from any form field. With no `path` it filters nothing, and `rows` reads `self.params`."""

    def __init__(self, field: forms.Field, path: str = "", lookup: str = "exact") -> None:
        super().__init__(path or None, lookup, label=field.label)
        field.required = False
        self._field = field
        self.applies = bool(path)

    def filter(self, rows: Any, value: Any) -> Any:
        return super().filter(rows, value) if self.applies else rows


def agent_filter(path: str = "agent", label: Any = AGENT) -> Filter:
    return FieldFilter(AgentField(label=label, empty_label=_("All")), path)


def security_filter(path: str = "security") -> Filter:
    return FieldFilter(SecurityField(), path)


def choice_filter(path: str, label: Any, choices: Any) -> Filter:
    pairs = dict(getattr(choices, "choices", choices)).items()
    return FieldFilter(forms.ChoiceField(label=label, choices=[("", _("All")), *pairs]), path)


def text_filter(path: str, label: Any, lookup: str = "icontains") -> Filter:
    return FieldFilter(forms.CharField(label=label, max_length=100), path, lookup)


def day_filter(path: str, label: Any, lookup: str = "exact") -> Filter:
    """A filter by one day. For a path that leads to an instant, end it with ``__date``."""
    return FieldFilter(forms.DateField(label=label), path, lookup)


def period_filters(path: str) -> dict[str, Filter]:
    return {"since": day_filter(path, _("From"), "gte"), "until": day_filter(path, _("To"), "lte")}


def filter_set(filters: Mapping[str, Filter], data: Any = None) -> Any:
    kind = type("Filters", (FilterSet,), dict(filters))
    return kind(data, queryset=_NoRows())


class _NoRows:
    model = None


def _passes(row: Any, test: Filter, wanted: Any) -> bool:
    found = follow_if_present(row, test.field_name)
    if isinstance(found, datetime) and not isinstance(wanted, datetime):
        found = clock.local(found).date()
    if isinstance(found, str):
        wanted = getattr(wanted, "code", None) or getattr(wanted, "key", wanted)
    return found is not None and TESTS[test.lookup_expr](found, wanted)


def narrow(rows: Any, filters: Mapping[str, Filter], values: Mapping[str, Any]) -> Any:
    for name, test in filters.items():
        wanted = values.get(name)
        if wanted in (None, "") or not getattr(test, "applies", True):
            continue
        if isinstance(rows, QuerySet) or test.method:
            rows = test.filter(rows, wanted)
        else:
            rows = [row for row in rows if _passes(row, test, wanted)]
    return rows
