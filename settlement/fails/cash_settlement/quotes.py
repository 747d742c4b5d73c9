"""The prices that a cash settlement uses, as they were known at one moment."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction

import numpy as np
from django.db.models import F, Window
from django.db.models.functions import RowNumber
from django.utils.translation import gettext_lazy as _

from ccvportal.common import bulk
from ccvportal.common.clock import local
from ccvportal.common.models import Installation
from ccvportal.common.money import rounded
from ccvportal.market.models import Bar, FedFigure, LastTrade, Security
from ccvportal.market.prices import (
    Mark,
    last_close_known,
    marks,
    opening_prices,
    prices_loaded,
    split_factor,
    splits_until,
)
from ccvportal.rulebook.parameters import Parameters, parameters_on
from guarantees.margin.valuation import Valuation
from settlement.fails.cash_settlement.rules.methods import DayBar, Method, Quote, method_on
from settlement.fails.cash_settlement.tenders import tenders_in_force

METHODS = {
    Method.TRUE_RANGE.value: _("Average true range (norm CCV-CR-NO-SC-01/22)"),
    Method.SHORTFALL.value: _("Expected shortfall or the close (article 376.02)"),
    Method.LAST_TRADE.value: _("Last trade or value at risk (article 373)"),
}


def without_prices(at: datetime, day: date, securities: Collection[int]) -> set[int]:
    """The securities whose prices of that day are still to be loaded.

    In a replay there are none, because a missing bar there means that the security did not trade.
    """
    if Installation.current().is_replay:
        return set()
    if last_close_known(at) < day or not prices_loaded(day):
        # While the market is open, no file can say that a security did not trade.
        return set(securities) - set(Bar.objects.filter(date=day).values_list("security", flat=True))
    # The day's prices are loaded, but a security that the CCV saw trade must still have a bar of its own.
    traded = LastTrade.objects.filter(date=day).exclude(
        security__in=Bar.objects.filter(date=day).values("security")
    )
    # So must one whose close has been sent, and waits for staff.
    doubtful = FedFigure.objects.filter(kind=FedFigure.Kind.CLOSE, state=FedFigure.State.WAITING, date=day)
    sent = Security.objects.filter(key__in=doubtful.values("key")).exclude(bars__date=day)
    return {*traded.values_list("security", flat=True), *sent.values_list("pk", flat=True)} & set(securities)


def latest_bars(until: date, securities: Collection[int], count: int) -> dict[int, list[DayBar]]:
    """Each security's last ``count`` daily bars up to a day, oldest first."""
    rows = Bar.objects.filter(security__in=bulk.among(securities), date__lte=until, close__gt=0)
    rows = rows.annotate(age=Window(RowNumber(), partition_by="security", order_by=F("date").desc()))
    bars = defaultdict(list)
    for row in rows.filter(age__lte=count).values_list("security", "date", "open", "high", "low", "close"):
        bars[row[0]].append(DayBar(*row[1:]))
    return {security: sorted(own) for security, own in bars.items()}


def _risk_rates(at: datetime, securities: list[int], parameters: Parameters) -> dict[int, Fraction]:
    """Each security's one-day risk for a peso sold, from the margin model.

    It is the expected shortfall from 2022, and the value at risk before then.
    """
    valuation = Valuation(at, parameters=parameters.changed("margin_horizon_days", "1"))
    scenarios, method, ids = valuation.scenarios, valuation.method, np.array(securities, np.int64)
    rates = dict.fromkeys(securities, method.flat_rate)
    for security, column, modelled in zip(
        securities, valuation.columns(ids), valuation.modelled(ids), strict=True
    ):
        if modelled and len(scenarios.plain):
            size = method.tail_size(len(scenarios.plain))
            both = np.stack(
                [scenarios.scaled[:, column], float(method.unscaled_weight) * scenarios.plain[:, column]]
            )
            tails = np.sort(both)[:, -size:]
            figures = tails.mean(axis=1) if method_on(parameters.day) is Method.SHORTFALL else tails[:, 0]
            rates[security] = Fraction(max(float(figures.max()), 0))
    return rates


def _last_trade_quotes(at: datetime, found: dict[int, Mark], parameters: Parameters) -> dict[int, Quote]:
    day = parameters.day
    traded = {security: mark.price for security, mark in found.items() if mark.date == day}
    traded |= dict(LastTrade.objects.filter(date=day, price__gt=0).values_list("security", "price"))
    rates = _risk_rates(at, [security for security in found if security not in traded], parameters)
    return {
        security: Quote(Method.LAST_TRADE, traded[security], day)
        if security in traded
        else Quote(Method.LAST_TRADE, mark.price, mark.date, risk_rate=rates[security])
        for security, mark in found.items()
    }


def quotes_at(at: datetime, securities: Collection[int]) -> dict[int, Quote]:
    """Each security's quote, by the method of that day. One with neither a bar nor a trade has none."""
    day = local(at).date()
    parameters, method, found = parameters_on(day), method_on(day), marks(at, securities)
    if method is Method.LAST_TRADE:
        return _last_trade_quotes(at, found, parameters)
    horizon, tolerance = parameters.integer("lee_n"), parameters.ratio("lee_r")
    bars = latest_bars(last_close_known(at), found, horizon + 1)
    splits, tenders = splits_until(day), tenders_in_force(at)
    listed = dict(Security.objects.filter(pk__in=bulk.among(found)).values_list("pk", "listing_exchange"))
    rates = _risk_rates(at, list(found), parameters) if method is Method.SHORTFALL else {}

    def per_share_today(security: int, price: int, since: date) -> int:
        return rounded(price * split_factor(splits.get(security, ()), since))

    quotes = {}
    for security, mark in found.items():
        quote = Quote(method, mark.price, mark.date, risk_rate=rates.get(security))
        if own := bars.get(security, []):
            close = per_share_today(security, own[-1].close, own[-1].day)
            quote = replace(quote, base=close, base_date=own[-1].day, exchange=listed[security])
        if method is Method.TRUE_RANGE:
            since = [each for each in splits.get(security, ()) if own and each.effective_on > own[0].day]
            ratios = tuple((each.effective_on, each.new, each.old) for each in since)
            quote = replace(quote, bars=own, horizon=horizon, tolerance=tolerance, splits=ratios)
        if tender := tenders.get(security):
            quote = replace(
                quote, tender=per_share_today(security, tender.price, local(tender.recorded_at).date())
            )
        quotes[security] = quote
    return quotes


def as_struck(prices: dict[int, int], struck_on: date, day: date) -> dict[int, int]:
    """Convert prices of ``day`` to the shares of ``struck_on``, undoing any split in between."""
    splits = splits_until(day)
    return {
        security: rounded(price / split_factor(splits.get(security, ()), struck_on))
        for security, price in prices.items()
    }


def openings(struck_on: date, day: date, securities: Collection[int]) -> dict[int, int]:
    """Each security's opening price on ``day``, for a share as it was on ``struck_on``."""
    return as_struck(opening_prices(day, securities), struck_on, day)
