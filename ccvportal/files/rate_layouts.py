"""Rates as Banco de México's SIE gives them, and as people keep them in a sheet."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from ccvportal.files import limits
from ccvportal.files.grids import Grid, Row
from ccvportal.files.kinds import KINDS, RATE, RATES
from ccvportal.files.layouts import Layout, Part, by_headings, match
from ccvportal.files.sheet import DAY_FIRST, Options, Unreadable
from ccvportal.files.words import fold, heading, shown, text_of

SIE = "Banco de México (SIE)"
SERIES_CODE = re.compile(r"S[A-Z]\d{1,7}")
SIE_TITLES = {
    "TIIE28": re.compile("tiiea28diastasadeinteresenporcientoanual"),
    "FIX": re.compile("tipodecambio.*fechadedeterminacionfix"),
}
OTHER_INSTRUMENT = re.compile(r"\b(cetes|udis?|fondeo|objetivo|euro|(91|182) d[ií]as)\b", re.IGNORECASE)
# Headings that say only that the column holds a figure.
UNNAMED = {"value", "valor", "dato", "rate", "tasa", "tipodecambio", "tasadeinteres"}
PERIODS = {"mensual": "monthly", "semanal": "weekly", "trimestral": "quarterly", "anual": "yearly"}


@dataclass(frozen=True)
class Series:
    place: int
    code: str
    title: str = ""
    period: str = ""

    @property
    def rate(self) -> str:
        """TIIE28 or FIX, if it is one of them."""
        if self.period and fold(self.period) not in ("diaria", "daily"):
            return ""
        # A unit in brackets may be dropped, but not a term, as in TIIE (91 días).
        name = fold(re.sub(r"\([^()\d]*\)", "", self.code[:200]))
        titled = (rate for rate, title in SIE_TITLES.items() if title.fullmatch(fold(self.code)))
        return rate_named(self.code) or rate_named(name) or next(titled, "")

    def __str__(self) -> str:
        period = PERIODS.get(fold(self.period), "")
        about = [
            shown(self.title),
            shown(self.period),
            period and _("that is, %(period)s") % {"period": period},
        ]
        details = "; ".join(filter(None, about))
        return f"{shown(self.code)} ({details})" if details else shown(self.code)


def rate_named(name: str) -> str:
    try:
        return RATE.parse(name, "")
    except ValueError:
        return ""


def wanted_rate(options: Options) -> str:
    if options.rate and not rate_named(options.rate):
        raise Unreadable(_("The rate must be TIIE28 or FIX, not “%(rate)s”.") % {"rate": shown(options.rate)})
    return rate_named(options.rate)


def sie_series(head: Sequence[Row]) -> tuple[int, int, list[Series]] | None:
    """The header's row, the date's column and the series of a SIE download."""
    above: dict[str, dict[int, str]] = {}
    for index, row in enumerate(head):
        cells = {place: text_of(cell) for place, cell in enumerate(row) if text_of(cell)}
        first = min(cells, default=0)
        label = fold(cells.pop(first, ""))
        if label in ("fecha", "date") and cells and all(map(SERIES_CODE.fullmatch, cells.values())):
            titles = above.get("titulo") or above.get("title") or {}
            periods = above.get("periodicidad") or above.get("frequency") or above.get("periodicity") or {}
            found = [Series(at, code, titles.get(at, ""), periods.get(at, "")) for at, code in cells.items()]
            return index, first, found
        above[label] = cells
    return None


def refuse_as_prices(head: Sequence[Row]) -> None:
    if download := sie_series(head):
        raise Unreadable(
            _("This is Banco de México's series %(found)s, not the daily prices of a security.")
            % {"found": "; ".join(map(str, download[2][:8]))},
            download[0] + 1,
        )


def recognise(head: Sequence[Row], options: Options) -> Layout | None:
    wanted = wanted_rate(options)
    if download := sie_series(head):
        index, dates, series = download
        parts, warnings = _choose(series, dates, wanted, index)
        order = DAY_FIRST if fold(head[index][dates]) == "fecha" else ""
        return Layout(index, parts, SIE, order, warnings=warnings)
    return by_headings(KINDS["rates"], head) or _by_rate_headings(head, wanted)


def _by_rate_headings(head: Sequence[Row], wanted: str) -> Layout | None:
    """A column of dates, and a column for each rate."""
    for index, row in enumerate(head):
        dates = match(KINDS["rates"], row).get("date")
        series = [Series(at, text_of(cell)) for at, cell in enumerate(row) if at != dates and text_of(cell)]
        # A title such as "Fecha:, 31/03/2025" is not the header.
        if dates is None or not any(one.code[0].isalpha() for one in series):
            continue
        if {"close", "open"} <= match(KINDS["prices"], row).keys():
            raise Unreadable(
                _("This is a security's price history, daily or monthly, not TIIE28 or FIX."), index + 1
            )
        if len(series) == 1 and heading(series[0].code) in UNNAMED and not series[0].rate:
            series = [Series(series[0].place, _name_from_outside(head[:index], wanted))]
        parts, warnings = _choose(series, dates, wanted, index)
        if any(fold(one.code) == "tiie" for one in series) and not wanted:
            warnings += (_("The heading TIIE names no term; it was read as the 28-day rate."),)
        return Layout(index, parts, warnings=warnings)
    return None


def _name_from_outside(titles: Sequence[Row], wanted: str) -> str:
    """The rate that the user named, unless a title above the header names another instrument."""
    texts = (text_of(cell) for row in titles for cell in row)
    if name := next(filter(OTHER_INSTRUMENT.search, texts), wanted):
        return name
    message = _("The file does not say which rate this is. Name it (--rate TIIE28 or --rate FIX).")
    raise Unreadable(message, len(titles) + 1, "rate")


def _choose(series: list[Series], dates: int, wanted: str, index: int) -> tuple[list[Part], tuple[str, ...]]:
    chosen: dict[str, Series] = {}
    preferred = {codes.split()[0] for codes in RATES.values()}
    for one in sorted(series, key=lambda one: one.code not in preferred):
        if one.rate and wanted in ("", one.rate):
            chosen.setdefault(one.rate, one)
    others = "; ".join([str(one) for one in series if one not in chosen.values()][:8])
    if not chosen:
        raise Unreadable(
            _(
                "The file holds %(found)s, not the daily %(rate)s. In Banco de México's SIE, TIIE28 is "
                "series SF43783 and FIX is SF43718."
            )
            % {"found": others, "rate": wanted or " / ".join(RATES)},
            index + 1,
            "rate",
        )
    parts = [Part({"date": dates, "value": one.place}, {"rate": rate}) for rate, one in chosen.items()]
    return parts, (_("Series not used: %(names)s.") % {"names": others},) if others else ()


def json_grids(text: bytes) -> list[Grid]:
    """An answer of the SIE API, laid out as the download of the same series."""
    limits.check_file_size(len(text), limits.JSON_BYTES)
    try:
        series = json.loads(text, parse_float=str, parse_int=str)["bmx"]["series"]
        limits.check_shape(columns=len(series), cells=len(series) * text.count(b'"fecha"'))
        days: dict[str, list[str]] = {}
        repeated = []
        for place, one in enumerate(series):
            for point in one.get("datos") or []:
                values = days.setdefault(_string(point["fecha"]), [""] * len(series))
                if values[place]:
                    values = [""] * len(series)
                    repeated.append((point["fecha"], values))
                values[place] = _string(point["dato"] or "N/E")
        rows: list[Row] = [
            ["Título", *(_string(one.get("titulo", "")) for one in series)],
            ["Fecha", *(_string(one["idSerie"]) for one in series)],
            *([day, *values] for day, values in [*days.items(), *repeated]),
            [],
        ]
    except json.JSONDecodeError as error:
        raise Unreadable(_("The JSON is damaged or cut short. Download it again."), error.lineno) from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise Unreadable(
            _("The only JSON that can be read is an answer of Banco de México's SIE API, with bmx.series.")
        ) from None
    return [Grid(lambda: iter(rows), len(rows), delimiter=",")]


def _string(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value
