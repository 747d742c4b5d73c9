"""Tags and filters that every template has without loading them. docs/pages.md lists them."""

import json
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from django import forms, template
from django.core.serializers.json import DjangoJSONEncoder
from django.http import QueryDict
from django.templatetags.static import static
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from ccvportal.common import clock, refusals
from ccvportal.web import columns, panels, routes
from ccvportal.web.finders import style_ids
from ccvportal.web.tables import table_of
from ccvportal.web.viewer import viewer_of

register = template.Library()


def _register_filter(name: str, kind: type[columns.Column]) -> None:
    column = kind(name, "")
    register.filter(name, lambda value: columns.NOTHING if value in (None, "") else column.text(value))


for _name, _kind in {
    "money": columns.Money,
    "price": columns.Price,
    "shares": columns.Shares,
    "percent": columns.Percent,
    "day": columns.Day,
    "instant": columns.Instant,
}.items():
    _register_filter(_name, _kind)

register.simple_tag(columns.badge, name="badge")
register.simple_tag(columns.assumed, name="assumed")
register.simple_tag(lambda route, **values: routes.url(route, **values), name="address")


@register.filter
def hour(moment: Any) -> str:
    if not moment:
        return columns.NOTHING
    return (clock.local(moment) if isinstance(moment, datetime) else moment).strftime("%H:%M")


@register.filter
def without_flags(problem: object) -> str:
    return refusals.without_flags(str(problem))


_blank_filters: dict[tuple[object, ...], str] = {}


@register.simple_tag
def filter_box(listing: routes.Route[Any], box: forms.BoundField) -> str:
    """One filter. Each takes several templates, so a blank one that lists no stored rows is drawn once."""
    if box.value() or box.errors or isinstance(box.field, forms.ModelChoiceField):
        return box.as_field_group()
    choices = tuple(value for value, _label in getattr(box.field, "choices", ()))
    key = type(listing), box.name, choices, get_language()
    return _blank_filters.get(key) or _blank_filters.setdefault(key, box.as_field_group())


@register.simple_tag
@lru_cache(maxsize=128)
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("ccv/icons.svg"), name
    )


@register.simple_tag
def figure(label: str, value: Any, note: Any = "", tone: str = "") -> str:
    below = format_html('<dd class="note">{}</dd>', note) if note else ""
    return format_html('<div class="figure {}"><dt>{}</dt><dd>{}</dd>{}</div>', tone, label, value, below)


@register.simple_tag
def progress(value: Any, most: Any, label: str, tone: str = "") -> str:
    share = f"{min(max(value / most, 0), 1) if most else 0:.4f}"
    return format_html('<progress class="{}" value="{}" aria-label="{}"></progress>', tone, share, label)


@register.simple_tag(takes_context=True)
def countdown(context: Any, deadline: datetime) -> str:
    left = int((deadline - context["frame"].now).total_seconds())
    days, rest = divmod(left, 86400)
    text = f"{days} d {rest // 3600} h" if days else f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    return format_html(
        '<span class="countdown{}" role="timer" data-seconds-left="{}" data-lapsed="{}">{}</span>',
        " urgent" if left < 600 else "",
        str(left),
        _("Time is up"),
        text if left > 0 else _("Time is up"),
    )


class _ChartEncoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return o.tolist() if hasattr(o, "tolist") else super().default(o)


@register.simple_tag
def chart(spec: dict[str, Any], label: str, size: str = "") -> str:
    text = json.dumps(spec, cls=_ChartEncoder)
    return format_html(
        '<div class="chart {}" role="img" aria-label="{}" data-chart="{}" data-styles="{}"></div>',
        *(size, label, text, style_ids()),
    )


@register.inclusion_tag("kit/facts.html")
def facts(shown: Sequence[columns.Column], row: Any) -> dict[str, Any]:
    plain = [each for each in shown if each.on_page and not isinstance(each, columns.Nested)]
    return {"facts": [(each.label, each.html(row), isinstance(each, columns.LongText)) for each in plain]}


@register.inclusion_tag("kit/figures.html")
def figures(shown: Sequence[columns.Column], row: Any) -> dict[str, Any]:
    return {"figures": [(each.label, each.html(row), each.note) for each in shown if each.on_page]}


@register.inclusion_tag("kit/table.html")
def table(shown: Sequence[columns.Column], rows: Any, label: str, empty: str = "") -> dict[str, Any]:
    made = table_of(shown, list(rows))
    return {"table": made, "lines": [(row, None, ()) for row in made.cells], "label": label, "empty": empty}


@register.inclusion_tag("kit/nested.html")
def nested(shown: Sequence[columns.Column], row: Any) -> dict[str, Any]:
    tables = [(each, each.value(row)) for each in shown if each.on_page and isinstance(each, columns.Nested)]
    return {"tables": [(each, rows) for each, rows in tables if rows or each.empty]}


@register.simple_tag(takes_context=True)
def listing(context: Any, name: str, /, **values: Any) -> str:
    """Another route's table. Its path's values default to this page's; other values are its filters."""
    request, route = context["request"], routes.routes()[name]
    if not route.admits(viewer_of(request)):
        return ""
    inherited = context["route"].kwargs if "route" in context else {}
    wanted = route.path_names()
    kwargs = {key: values.pop(key) if key in values else inherited[key] for key in wanted}
    made: Any = route(request, viewer_of(request), kwargs)
    return made.open().ask(QueryDict(urlencode(values))).embedded()


@register.inclusion_tag("kit/buttons.html", takes_context=True)
def button(context: Any, name: str, /, label: str = "", style: str = "", **values: Any) -> dict[str, Any]:
    request = context["request"]
    here = context.get("route") or routes.Route(request, viewer_of(request), {})
    return {"buttons": here.offers([routes.Link(name, values, label)]), "size": style}


@register.simple_tag(takes_context=True)
def cards(context: Any, place: str) -> str:
    request = context["request"]
    made = panels.cards(panels.Place[place], request, viewer_of(request))
    return format_html("{}" * len(made), *made) if made else ""
