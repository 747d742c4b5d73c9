"""A simulation's lines as they arrive: typed in rows, pasted, in a file, or as a JSON list."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common.money import CASH
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.kinds import KINDS, SIMULATED
from ccvportal.files.numbers import parse_number
from ccvportal.files.reading import read, read_records
from ccvportal.files.sheet import POINT, Options, Sheet
from ccvportal.files.words import fold
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.web.fields import (
    AgentField,
    MoneyField,
    PriceField,
    RecordsField,
    SecurityField,
    SharesField,
    UploadField,
)
from guarantees.margin.rules.shocks import Shock
from guarantees.margin.simulated_lines import Line, TrialTrade, check_percent
from guarantees.margin.simulation import MOST_LINES, check_size

COLUMNS = KINDS["simulation"].names
# The numbered fields of the API's first release, `action_1` to `amount_4`.
BY_HAND = range(1, 5)
CELLS = ("action", "security", "quantity", "price", "amount")
SIGNS = {"buy": 1, "sell": -1, "deposit": 1, "withdraw": -1}
ACTIONS = [("buy", _("Buy")), ("sell", _("Sell")), ("deposit", _("Deposit")), ("withdraw", _("Withdraw"))]
ROW_ACTIONS = [*ACTIONS, ("shock", _("Move price"))]
# A browser may send 1,000 fields, and a row has six.
MOST_ROWS = 150
ACTION_WORDS = {word for action, words in SIMULATED.items() for word in (action, *words.split())}
FIGURE = re.compile(r"\$?\d[\d,.]*")
EVERY_FAULT = Options(keep_unread_rows=True)


def read_line(
    action: str,
    security: str | None,
    quantity: int | None,
    price: int | None,
    amount: int | None,
    percent: Any = None,
) -> Line:
    if action == "shock":
        if not security or quantity or amount or (percent is None) == (price is None):
            message = _("A move of price takes a security, and either a percentage or the new price.")
            raise Refusal("bad_line", message)
        return Shock(security, None if percent is None else Fraction(percent), price)
    if percent is not None:
        raise Refusal("bad_line", _("Only a move of price takes a percentage."))
    if action in ("buy", "sell"):
        if not security or not quantity or amount:
            raise Refusal("bad_line", _("A trade takes a security, its shares and, if you wish, a price."))
        return TrialTrade(security, SIGNS[action] * quantity, price)
    if security and quantity and not amount:
        return security, SIGNS[action] * quantity
    if amount and not security and not quantity:
        return CASH, SIGNS[action] * amount
    raise Refusal("bad_line", _("Give either an amount of cash, or a security and its number of shares."))


@dataclass(frozen=True)
class Entry:
    """A line or what is wrong with it, with the field in which it came."""

    source: str
    row: int | None
    line: Line | None = None
    column: str = ""
    fault: str = ""

    @property
    def problem(self) -> Problem:
        return Problem(self.row, self.column, self.fault)


def _entries(source: str, sheet: Sheet, added_rows: int = 0) -> Iterator[Entry]:
    check_size(len(sheet))
    for each in sheet.unread:
        yield Entry(source, each.row and each.row - added_rows, column=each.column, fault=each.cause)
    index = SecurityIndex()
    for row, record in zip(sheet.row_numbers, sheet.records(), strict=True):
        try:
            key = record["security"] and index.key(record["security"])
            yield Entry(source, row - added_rows, read_line(**{**record, "security": key}))
        except Refusal as refusal:
            yield Entry(source, row - added_rows, fault=refusal.message)


def _read(source: str, content: bytes, name: str = "", added_rows: int = 0) -> list[Entry]:
    try:
        sheet = read("simulation", content, name=name, options=EVERY_FAULT)
    except BadRows as bad:
        sheet = Sheet(name, {}, [], unread=bad.problems)
    return list(_entries(source, sheet, added_rows))


def _with_tabs(line: str) -> str:
    """A trade typed with spaces, as ``buy ACME A 1,500 10.25``, since the Tab key leaves the box."""
    action, *words = line.split() or [""]
    figures: list[str] = []
    while len(words) > 1 and FIGURE.fullmatch(words[-1]):
        figures.insert(0, words.pop())
    is_typed = fold(action) in ACTION_WORDS and figures and not re.search("[\t;,]", action + words[0])
    return "\t".join([action, " ".join(words), *figures]) if is_typed and "\t" not in line else line


def _pasted(text: str) -> list[Entry]:
    """Rows that start with no headings are in the order of the page's columns."""
    text = "\n".join(map(_with_tabs, text.split("\n")))
    first = next((line for line in text.splitlines() if line.strip()), "")
    if fold(re.split("[\t;,]", first)[0]) not in ACTION_WORDS:
        return _read("pasted", text.encode())
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    return _read("pasted", f"{delimiter.join(COLUMNS)}\n{text}".encode(), added_rows=1)


def _listed(records: list[dict[str, Any]]) -> list[Entry]:
    try:
        sheet = read_records("simulation", records, EVERY_FAULT)
    except BadRows as bad:
        sheet = Sheet("", {}, [], unread=bad.problems)
    return list(_entries("lines", sheet))


def read_file(upload: Any) -> list[Line]:
    entries = _read("file", upload.read(), upload.name)
    if problems := [each.problem for each in entries if each.fault]:
        raise BadRows(upload.name, problems)
    return [each.line for each in entries if each.line]


def entries_of(data: Mapping[str, Any]) -> list[Entry]:
    """Every line of a valid form, in the order of its fields."""
    entries = [
        *data["numbered"],
        *(_listed(data["lines"]) if data["lines"] else ()),
        *(_pasted(data["pasted"]) if data["pasted"].strip() else ()),
        *(_read("file", data["file"].read(), data["file"].name) if data["file"] else ()),
    ]
    check_size(len({(each.source, each.row) for each in entries}))
    return entries


def typed_rows(data: Any) -> list[dict[str, str]]:
    """The page's rows, less those in which nothing but the action is filled in."""
    columns = (data.getlist(f"row_{column}") for column in COLUMNS)
    rows = zip_longest(*columns, fillvalue="")
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows if "".join(row[1:]).strip()]


class _ListOrRows(forms.MultipleHiddenInput):
    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return [*data.getlist(name), *map(json.dumps, typed_rows(data))] if data else []


class PercentField(forms.CharField):
    """A move in per cent, as in -7.5 or −7.5%."""

    def to_python(self, value: Any) -> Any:
        try:
            percent = Fraction(parse_number(super().to_python(value) or "0", POINT))
            check_percent(percent)
        except ValueError:
            message = _("Write a figure such as %(example)s.") % {"example": "-7.5"}
            raise forms.ValidationError(message, "invalid") from None
        except Refusal as refusal:
            raise forms.ValidationError(refusal.message, refusal.code) from None
        return percent


class LinesForm(forms.Form):
    agent = AgentField(required=False)
    market_percent = PercentField(
        label=_("Move the whole market, in per cent"),
        required=False,
        widget=forms.TextInput({"class": "num", "autocomplete": "off"}),
        help_text=_("Write -10 for a fall. It leaves out debt, and any security with a move of its own."),
    )
    lines = RecordsField(COLUMNS, most=MOST_LINES, label=_("Lines"), widget=_ListOrRows)
    pasted = forms.CharField(
        label=_("Or paste lines from a spreadsheet"),
        required=False,
        strip=False,
        max_length=100 * MOST_LINES,
        widget=forms.Textarea({"rows": 3, "spellcheck": "false"}),
        help_text=_(
            "With headings, or in this order: action, security, quantity, price, amount and percent. "
            "The actions are buy, sell, deposit, withdraw and shock."
        ),
    )
    file = UploadField(
        label=_("Or many lines, from a file"),
        megabytes=2,
        required=False,
        help_text=_("CSV or XLSX with the same columns, under their headings."),
    )

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{cell}_{number}"] for cell in CELLS] for number in BY_HAND]

    def clean(self) -> dict[str, Any]:
        data, numbered = self.cleaned_data, []
        for number in BY_HAND if not self.errors else ():
            action, security, *figures = (data[f"{cell}_{number}"] for cell in CELLS)
            try:
                if security or any(figures):
                    line = read_line(action or "buy", security and security.key, *figures)
                    numbered.append(Entry("numbered", number, line))
            except Refusal as refusal:
                self.add_error(f"action_{number}", refusal.message)
        return {**data, "numbered": numbered}


def _line_fields(number: int) -> dict[str, forms.Field]:
    fields = [
        forms.ChoiceField(label=_("Action"), choices=ACTIONS, required=False),
        SecurityField(required=False),
        SharesField(label=_("Shares"), required=False),
        PriceField(label=_("Price, or else the mark"), required=False),
        MoneyField(label=_("Cash, in pesos"), required=False),
    ]
    return {f"{cell}_{number}": field for cell, field in zip(CELLS, fields, strict=True)}


SimulationForm = type(
    "SimulationForm",
    (LinesForm,),
    {name: field for number in BY_HAND for name, field in _line_fields(number).items()},
)
