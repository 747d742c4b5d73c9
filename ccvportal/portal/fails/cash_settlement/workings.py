"""A cash settlement's calculation in words and charts, for its page, its notice and the calculator."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.common.money import MILLION, money_text, price_text
from ccvportal.common.words import by_count
from ccvportal.portal.fails.vocabulary import FinePercent, percent_text
from ccvportal.web import charts
from ccvportal.web.columns import Price
from ccvportal.web.commands import change
from ccvportal.web.routes import Words
from settlement.fails.cash_settlement.rules.methods import Estimate, Method, Quote

MARKET_RISK = gettext_lazy("Market risk (RM)")
DIFFERENCE = gettext_lazy("Difference in cash balances (Dif)")
ADJUSTMENT = gettext_lazy("Opening-price adjustment (PAd)")
EXPENSES = gettext_lazy("The CCV's expenses")
REFERENCE_PRICE = gettext_lazy("Reference price (P)")
AVERAGE_TRUE_RANGE = gettext_lazy("Median true range (ATR)")
TOLERANCE = gettext_lazy("Tolerance (r)")
HORIZON = gettext_lazy("Horizon (n)")
TENDER = gettext_lazy("Tender offer's price")
OPENING = gettext_lazy("Next day's opening price")
BAR_COLUMNS = [
    Price("open", gettext_lazy("Opening price")),
    Price("high", gettext_lazy("Highest price")),
    Price("low", gettext_lazy("Lowest price")),
    Price("close", gettext_lazy("Closing price")),
    FinePercent("true_range", gettext_lazy("True range")),
]


class Line(NamedTuple):
    label: Words
    how: Words
    figure: str


def price_lines(quote: Quote) -> list[Line]:
    """The steps from the market's prices to the reference price, P."""
    if quote.method is Method.LAST_TRADE:
        label = _("Last trade of the day") if quote.risk_rate is None else _("Last known price")
    else:
        label = _("Latest close") if quote.bars or quote.method is Method.SHORTFALL else _("Last known price")
    source = " · ".join(str(each) for each in (quote.base_date, quote.exchange) if each)
    lines = [Line(label, source, price_text(quote.base))]
    how = _("With no bars there is no uplift.") if quote.method is Method.TRUE_RANGE else ""
    if quote.bars:
        counts = {"count": len(quote.bars), "n": quote.horizon}
        median = _(
            "Bars used: %(count)s, with n = %(n)s. "
            "Each is the mean distance of open, high and low from the close."
        )
        bound = _("It caps the median.") if quote.capped else _("The median is within it.")
        lines.append(Line(AVERAGE_TRUE_RANGE, median % counts, percent_text(quote.average_true_range)))
        lines.append(Line(TOLERANCE, bound, percent_text(quote.tolerance)))
        how = (
            f"{price_text(quote.base)} × (1 + {percent_text(min(quote.average_true_range, quote.tolerance))})"
        )
    if quote.risk_rate is not None:
        label = (
            _("One-day expected shortfall")
            if quote.method is Method.SHORTFALL
            else _("One-day value at risk")
        )
        lines.append(
            Line(label, _("Of the value of the shares, by the margin model."), percent_text(quote.risk_rate))
        )
    if quote.tender:
        lines.append(
            Line(TENDER, _("It replaces P in the market risk if it is higher."), price_text(quote.tender))
        )
    return [*lines, Line(REFERENCE_PRICE, how, price_text(quote.price))]


def _risk_words(quote: Quote, shares: int, values: dict[str, str]) -> str:
    if quote.method is Method.LAST_TRADE and quote.risk_rate is not None:
        words = by_count(
            shares,
            _("The value at risk of 1 share at %(price)s."),
            _("The value at risk of %(shares)s shares at %(price)s."),
        )
        return words % values
    words = _(
        "%(shares)s × %(price)s less the purchases, %(purchases)s; "
        "for each affected account, never below zero."
    )
    return words % values + (
        " " + _("Or the expected shortfall, if that is more.") if quote.risk_rate else ""
    )


def _adjustment_words(quote: Quote, shares: str, opening: int | None, *, final: bool) -> str:
    if quote.method is not Method.TRUE_RANGE:
        return _("The method of that date has none.")
    if opening is None:
        return _("The security did not open.") if final else _("Added when the next opening is known.")
    if opening <= quote.price:
        return _("It opened at %(opening)s, which is not above P.") % {"opening": price_text(opening)}
    return f"({price_text(opening)} − {price_text(quote.price)}) × {shares}"


def term_lines(
    quote: Quote, terms: Estimate, sizes: tuple[int, int, int], opening: int | None, *, final: bool
) -> list[Line]:
    """The steps from the reference price to the total. ``sizes`` is the shares, purchases and sales."""
    shares, purchases, sales = sizes
    values = {"shares": f"{shares:,}", "price": price_text(quote.valued_at)}
    values |= {"purchases": money_text(purchases), "sales": money_text(sales)}
    difference = (
        _("Purchases of %(purchases)s less sales of %(sales)s, if positive. It refills the pool.") % values
    )
    adjustment = _adjustment_words(quote, values["shares"], opening, final=final)
    return [
        Line(MARKET_RISK, _risk_words(quote, shares, values), money_text(terms.market_risk)),
        Line(DIFFERENCE, difference, money_text(terms.balance_difference)),
        Line(ADJUSTMENT, adjustment, money_text(terms.opening_adjustment)),
        Line(EXPENSES, "", money_text(terms.expenses)),
        Line(
            _("Total"),
            _("Owed by the late accounts, in proportion to their shares."),
            money_text(terms.total),
        ),
    ]


def changed_inputs(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[tuple[Words, str]]:
    """The prices and expenses that a correction changes, each as it was and as it is."""
    labels = {"reference_price": REFERENCE_PRICE, "tender_price": TENDER, "opening_price": OPENING}
    found: list[tuple[Words, str]] = [
        (label, change(*(price_text(each[name]) if each[name] else "—" for each in (before, after))))
        for name, label in labels.items()
        if before[name] != after[name]
    ]
    if before["expenses"] != after["expenses"]:
        found.append((EXPENSES, change(money_text(before["expenses"]), money_text(after["expenses"]))))
    return found


def _level(name: Words, places: list[str], value: float, dash: str) -> dict[str, Any]:
    line = {"width": 2, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": str(name),
        "x": places,
        "y": [value] * len(places),
        "line": line,
    }


def bar_charts(quote: Quote, *, dated: bool = True) -> dict[str, Any] | None:
    """Two charts: the daily bars with the reference price, and their true ranges with the median and cap."""
    if not quote.bars:
        return None
    places = [f"{bar.day:%m-%d}" if dated else str(place) for place, bar in enumerate(quote.bars, 1)]
    if len(set(places)) < len(places):
        places = [str(bar.day) for bar in quote.bars]
    ranges = charts.bars(places, {_("True range"): [float(bar.true_range) for bar in quote.bars]})
    ranges["data"].append(_level(AVERAGE_TRUE_RANGE, places, float(quote.average_true_range), "solid"))
    ranges["data"].append(_level(TOLERANCE, places, float(quote.tolerance), "dash"))
    ranges["layout"] |= {"showlegend": True, "yaxis": {"tickformat": ".1%", "hoverformat": ".4%"}}
    prices = {
        name: [getattr(bar, name) / MILLION for bar in quote.adjusted_bars]
        for name in ("open", "high", "low", "close")
    }
    candles = {"type": "candlestick", "name": _("Daily prices"), "x": places, "hoverinfo": "skip", **prices}
    layout = {"showlegend": True, "xaxis": {"type": "category", "rangeslider": {"visible": False}}}
    level = _level(REFERENCE_PRICE, places, quote.price / MILLION, "dash")
    return {"ranges": ranges, "prices": {"data": [candles, level], "layout": layout}}
