"""Typed columns. Each knows its value on a page, in a spreadsheet, in the API and in the API's schema."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from decimal import Decimal
from html import escape
from typing import Any, ClassVar

from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.common import clock, money
from ccvportal.web.paths import follow, follow_all
from ccvportal.web.routes import Words

Schema = dict[str, Any]
NOTHING = "—"
AGENT = gettext_lazy("Agent")


def assumed(label: Words = "") -> str:
    """The mark of a value that stands in for the CCV's own. It opens to say so, and is no warning."""
    return format_html(
        '<details class="assumed"><summary>{}</summary><small>{}</small></details>',
        label or _("Assumed value"),
        _("The CCV's own value is not in hand. This one is used until its staff set another or confirm it."),
    )


def badge(label: Words, tone: str = "neutral") -> str:
    return format_html('<span class="badge {}">{}</span>', tone, label)


@dataclass
class Column:
    """One typed value of a row: a field of the API, or a column of a screen.

    `key` names it in the API. `source` is a path such as ``account__agent__code``, or a function of the row;
    it defaults to the key. `sort` is the path to order by, where the source is not one.
    """

    key: str
    label: Words
    source: str | Callable[[Any], Any] = ""
    _: KW_ONLY
    link: Callable[[Any], str | None] | None = None
    sort: str | bool = True
    total: bool = False
    on_page: bool = True
    in_api: bool = True
    note: Words = ""

    css: ClassVar[str] = ""
    shape: ClassVar[Schema] = {"type": "string"}
    number_format: ClassVar[str] = ""

    @property
    def path(self) -> str:
        return "" if callable(self.source) else self.source or self.key

    def value(self, row: Any) -> Any:
        return self.source(row) if callable(self.source) else follow(row, self.path)

    def values(self, rows: Sequence[Any]) -> list[Any]:
        if callable(self.source) or type(self).value is not Column.value:
            return list(map(self.value, rows))
        return follow_all(rows, self.path)

    def text(self, value: Any) -> str:
        return str(value)

    def markup(self, value: Any) -> str:
        text = self.text(value)
        # Django's own takes five times as long, looking for lazy and safe text.
        return SafeString(escape(text)) if type(text) is str else conditional_escape(text)

    def datum(self, value: Any) -> Any:
        return self.text(value)

    def cell(self, value: Any) -> Any:
        """The value for a spreadsheet, where only a `str` is treated as text."""
        return self.text(value)

    def schema(self) -> Schema:
        return {**self.shape, "nullable": True, "description": str(self.note or self.label)}

    def html(self, row: Any) -> str:
        value = self.value(row)
        if value is None or value == "":
            return NOTHING
        address = self.link and self.link(row)
        return (
            format_html('<a href="{}">{}</a>', address, self.markup(value)) if address else self.markup(value)
        )

    def json(self, row: Any) -> Any:
        value = self.value(row)
        return None if value is None else self.datum(value)


class Text(Column):
    pass


class Code(Column):
    """A short key that must not wrap: a folio, a security, a case's number."""

    css = "nowrap"


class LongText(Column):
    css = "long"


@dataclass
class AgentCode(Code):
    """An agent by its code, from a row's `Agent` or from the code itself."""

    key: str = "agent"
    label: Words = AGENT

    def text(self, value: Any) -> str:
        return value if isinstance(value, str) else value.code


class Integer(Column):
    css = "num"
    shape = {"type": "integer", "format": "int64"}
    number_format = "#,##0"

    def text(self, value: Any) -> str:
        return f"{value:,}"

    def datum(self, value: Any) -> Any:
        return int(value)

    cell = datum


class Shares(Integer):
    pass


class Serial(Integer):
    """A whole number that names something, so it has no separators."""

    css = "nowrap"
    number_format = "0"

    def text(self, value: Any) -> str:
        return str(value)


class Number(Column):
    """A `Decimal` or a float."""

    css = "num"
    shape = {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}
    number_format = "General"

    def text(self, value: Any) -> str:
        return f"{Decimal(self.datum(value)):,f}"

    def datum(self, value: Any) -> Any:
        return f"{Decimal(str(round(value, 8) if isinstance(value, float) else value)):f}"

    def cell(self, value: Any) -> Any:
        return Decimal(self.datum(value))


class Percent(Number):
    """A fraction, shown as a percentage. The API gives the fraction."""

    number_format = "0.00%"

    def text(self, value: Any) -> str:
        return f"{value:,.2%}".replace("-0.00%", "0.00%")


class Money(Number):
    """An amount in centavos, shown and published in pesos."""

    shape = {"type": "string", "pattern": r"^-?[0-9]+\.[0-9]{2}$", "example": "1234.50"}
    number_format = "#,##0.00"

    def text(self, value: Any) -> str:
        return money.money_text(int(value))

    def datum(self, value: Any) -> Any:
        return money.pesos(int(value))


class Price(Number):
    """A price in millionths of a peso, shown and published in pesos."""

    shape = {"type": "string", "pattern": r"^-?[0-9]+\.[0-9]{6}$", "example": "51.679447"}
    number_format = "#,##0.00####"

    def text(self, value: Any) -> str:
        return money.price_text(int(value))

    def datum(self, value: Any) -> Any:
        return money.millionths(int(value))


class Day(Column):
    css = "nowrap"
    shape = {"type": "string", "format": "date"}
    number_format = "yyyy-mm-dd"

    def text(self, value: Any) -> str:
        return str(clock.local(value).date() if isinstance(value, datetime) else value)

    def cell(self, value: Any) -> Any:
        return value


class Instant(Column):
    css = "nowrap instant"
    shape = {"type": "string", "format": "date-time"}
    number_format = "yyyy-mm-dd hh:mm:ss"

    def text(self, value: Any) -> str:
        return clock.instant_text(value)

    def datum(self, value: Any) -> Any:
        return clock.local(value).isoformat()

    def cell(self, value: Any) -> Any:
        return clock.local(value).replace(tzinfo=None, microsecond=0)


class Time(Column):
    """A time of day in Mexico City."""

    css = "nowrap"

    def text(self, value: Any) -> str:
        return value.isoformat("seconds" if value.second else "minutes")

    def datum(self, value: Any) -> Any:
        return value.isoformat()


class Flag(Column):
    shape = {"type": "boolean"}

    def text(self, value: Any) -> str:
        return _("Yes") if value else _("No")

    def datum(self, value: Any) -> Any:
        return bool(value)


@dataclass(frozen=True)
class Termed:
    """A choice's label in plain words, and the regulation's term, which follows it as secondary text."""

    plain: Words
    term: Words

    @property
    def differs(self) -> bool:
        return str(self.plain) != str(self.term)

    def __str__(self) -> str:
        return f"{self.plain} ({self.term})" if self.differs else str(self.plain)


@dataclass(kw_only=True)
class Choice(Column):
    """A stable code in the API and its label elsewhere. `choices` is a `TextChoices` or a mapping."""

    choices: Any

    def __post_init__(self) -> None:
        self.choices = dict(getattr(self.choices, "choices", self.choices))

    def text(self, value: Any) -> str:
        return str(self.choices.get(value, value))

    def datum(self, value: Any) -> Any:
        return str(getattr(value, "value", value)) or None

    def schema(self) -> Schema:
        return {**super().schema(), "enum": [*filter(None, map(self.datum, self.choices)), None]}


@dataclass(kw_only=True)
class Status(Choice):
    """A choice shown as a badge. `tones` gives codes one of good, warn, bad and info."""

    tones: Mapping[Any, str] = field(default_factory=dict)

    def markup(self, value: Any) -> str:
        label, tone = self.choices.get(value), self.tones.get(value, "neutral")
        if isinstance(label, Termed) and label.differs:
            return format_html('{} <small class="term">{}</small>', badge(label.plain, tone), label.term)
        return badge(self.text(value), tone)


class Origin(Choice):
    """Where a value comes from, in plain words. The code ``assumed`` has its mark."""

    def markup(self, value: Any) -> str:
        return assumed(self.text(value)) if value == "assumed" else super().markup(value)


class Texts(Column):
    """A list of short texts."""

    shape = {"type": "array", "items": {"type": "string"}}

    def text(self, value: Any) -> str:
        return ", ".join(map(str, value))

    def datum(self, value: Any) -> Any:
        return [str(each) for each in value]


@dataclass(kw_only=True)
class Nested(Column):
    """Rows within a page's object: a table of its own on the page, and an array in the API."""

    columns: Sequence[Column]
    empty: Words = ""

    def value(self, row: Any) -> Any:
        rows = super().value(row)
        return list(rows.all() if hasattr(rows, "all") else rows or ())

    def datum(self, value: Any) -> Any:
        return [record(self.columns, row) for row in value]

    def schema(self) -> Schema:
        return {"type": "array", "items": record_schema(self.columns), "description": str(self.label)}


def record(columns: Sequence[Column], row: Any) -> dict[str, Any]:
    return {column.key: column.json(row) for column in columns if column.in_api}


def record_schema(columns: Sequence[Column]) -> Schema:
    properties = {column.key: column.schema() for column in columns if column.in_api}
    return {"type": "object", "properties": properties, "required": list(properties)}
