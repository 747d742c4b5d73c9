"""The exchanges' control totals, and whether the CCV has what they sent (article 316)."""

from collections import Counter
from dataclasses import astuple, dataclass
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Count, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop, pgettext_lazy

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import EXCHANGES, ExchangeUsers, Role
from ccvportal.common.words import by_count
from ccvportal.rulebook.calendar import business_calendar
from settlement.models import ControlTotals, TotalsAtClose, Trade
from settlement.trades.exchanges import Exchange
from settlement.words import Status


@dataclass(frozen=True)
class Totals:
    """Trades, shares and centavos. An exchange may leave out the last two."""

    trades: int = 0
    quantity: int | None = 0
    amount: int | None = 0


class Verdict(models.TextChoices):
    AGREE = "agree", pgettext_lazy("control totals", "They agree")
    DIFFER = "differ", pgettext_lazy("control totals", "They differ")
    MISSING = "missing", pgettext_lazy("control totals", "Not received")
    NO_TRADES = "no_trades", gettext_lazy("No trades and no totals")


@dataclass(frozen=True)
class Comparison:
    exchange: str
    day: date
    held: Totals
    sent: Totals | None

    @property
    def verdict(self) -> Verdict:
        if self.sent is None:
            return Verdict.MISSING if self.held.trades else Verdict.NO_TRADES
        pairs = zip(astuple(self.sent), astuple(self.held), strict=True)
        return Verdict.AGREE if all(theirs in (None, ours) for theirs, ours in pairs) else Verdict.DIFFER

    @property
    def is_wanting(self) -> bool:
        return self.verdict in (Verdict.DIFFER, Verdict.MISSING)


def held(day: date) -> dict[str, Totals]:
    """Each exchange's trades of a day that it has not cancelled. Those that the CCV rejected count."""
    standing = Trade.objects.made_on(day).exclude(detour__status=Status.CANCELLED)
    sums = standing.values_list("exchange").annotate(Count("id"), Sum("quantity"), Sum("amount"))
    found = {Exchange(exchange).name: Totals(*map(int, figures)) for exchange, *figures in sums}
    return {name: found.get(name, Totals()) for name in EXCHANGES}


def sent(day: date) -> dict[str, Totals]:
    rows = ControlTotals.objects.filter(trade_date=day).order_by("id")
    return {Exchange(row.exchange).name: _totals_in(row) for row in rows}


def compare(day: date) -> dict[str, Comparison]:
    theirs = sent(day)
    return {name: Comparison(name, day, ours, theirs.get(name)) for name, ours in held(day).items()}


def _tell_of_difference(stamp: Stamp, found: Comparison) -> None:
    values: dict[str, Any] = {"exchange": found.exchange, "day": found.day, "held": found.held.trades}
    values["sent"] = found.sent.trades if found.sent else 0
    message = by_count(
        values["sent"],
        gettext_noop(
            "The control totals of %(exchange)s for %(day)s differ from the CCV's trades, shares or "
            "amount. It sent 1 trade, and the CCV has %(held)s."
        ),
        gettext_noop(
            "The control totals of %(exchange)s for %(day)s differ from the CCV's trades, shares or amount. "
            "It sent %(sent)s trades, and the CCV has %(held)s."
        ),
    )
    notify(
        stamp, Topic.OPERATIONS, "feed.totals_differ", Role.OPERATIONS, message, link=links.FEEDS, **values
    )
    exchange = ExchangeUsers.of(found.exchange)
    notify(stamp, Topic.TRADES, "feed.totals_differ", exchange, message, link=links.SET_ASIDE, **values)


@article("316")
@locked
def receive_totals(
    stamp: Stamp,
    exchange: str,
    day: date,
    trades: int,
    quantity: int | None = None,
    amount: int | None = None,
) -> Comparison:
    """Keep an exchange's totals of a day, and say whether they agree. A resend changes nothing."""
    if day > stamp.day or not business_calendar().is_business_day(day):
        raise Refusal("bad_date", _("Control totals are of a business day that has begun, not of %s.") % day)
    totals = Totals(trades, quantity, amount)
    if not all(0 <= (figure or 0) <= MAX_BALANCE for figure in astuple(totals)):
        raise Refusal("bad_totals", _("A control total is negative, or more than the books can hold."))
    found = Comparison(exchange, day, held(day)[exchange], totals)
    if sent(day).get(exchange) != totals:
        ControlTotals.objects.create(
            exchange=Exchange[exchange], trade_date=day, at=stamp.at, actor=stamp.actor, **vars(totals)
        )
        audit.record(stamp, "feed.totals", f"{exchange}/{day}", verdict=found.verdict, **vars(totals))
        if found.verdict == Verdict.DIFFER:
            _tell_of_difference(stamp, found)
    return found


def _totals_in(row: ControlTotals | TotalsAtClose) -> Totals:
    return Totals(row.trades, row.quantity, row.amount)


def at_close(day: date) -> list[Comparison]:
    """How things stood at that day's close. Empty if it has not closed, or did so before totals were kept."""
    rows = TotalsAtClose.objects.filter(trade_date=day).select_related("sent").order_by("exchange")
    return [
        Comparison(
            Exchange(row.exchange).name, day, _totals_in(row), _totals_in(row.sent) if row.sent else None
        )
        for row in rows
    ]


def at_last_close() -> list[Comparison]:
    """What the last close found; but where that was wanting, how it stands now."""
    last = TotalsAtClose.objects.order_by("trade_date").values_list("trade_date", flat=True).last()
    found = at_close(last) if last else []
    if last and any(each.is_wanting for each in found) and sent(last):
        return list(compare(last).values())
    return found


@article("316", "364")
@locked
def check_at_close(stamp: Stamp) -> dict[str, int]:
    """Keep whether the CCV has what each exchange sent, and tell operations where it cannot say so."""
    if Installation.current().mode == Installation.Mode.REPLAY or at_close(stamp.day):
        return {}
    latest = {row.exchange: row for row in ControlTotals.objects.filter(trade_date=stamp.day).order_by("id")}
    found = compare(stamp.day).values()
    for each in found:
        code = Exchange[each.exchange]
        TotalsAtClose.objects.create(
            exchange=code, trade_date=stamp.day, sent=latest.get(code), **vars(each.held)
        )
        if each.verdict == Verdict.DIFFER:
            _tell_of_difference(stamp, each)
        elif each.verdict == Verdict.MISSING and ControlTotals.objects.filter(exchange=code).exists():
            message = gettext_noop("%(exchange)s had sent no control totals for %(day)s by the close.")
            values: dict[str, Any] = {"exchange": each.exchange, "day": stamp.day, "link": links.FEEDS}
            notify(stamp, Topic.OPERATIONS, "feed.totals_missing", Role.OPERATIONS, message, **values)
    counts = Counter(f"totals_{each.verdict}" for each in found if each.verdict != Verdict.NO_TRADES)
    return dict(counts)
