"""Banco de México's TIIE28 and FIX."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Rate

STALE_AFTER = timedelta(days=30)


@locked
def store_rates(stamp: Stamp, rates: Sequence[tuple[str, date, int]]) -> None:
    """Store rows of name, date and value in millionths. A day that is there already is corrected."""
    if rates:
        bulk.upsert_rows(Rate, ["name", "date"], ["value"], rates)
        days = [rate[1] for rate in rates]
        audit.record(stamp, "rates.store", len(rates), first=min(days), last=max(days))


@locked
def remove_rate(stamp: Stamp, name: Rate.Name, day: date) -> None:
    """Remove a rate that was entered for the wrong day. The audit trail keeps what it was."""
    if not (rate := Rate.objects.filter(name=name, date=day).first()):
        raise Refusal("no_rate", _("There is no %(rate)s for %(day)s.") % {"rate": name, "day": day})
    audit.record(stamp, "rates.remove", name, day=day, value=rate.value)
    rate.delete()


def latest_rate(name: str, day: date) -> Rate | None:
    """The latest rate of this name that was published on or before that day."""
    return Rate.objects.filter(name=name, date__lte=day).order_by("-date").first()


def recent_rate(name: str, day: date) -> Rate | None:
    """The latest rate of the 30 days up to that day. An older one says nothing about it."""
    rate = latest_rate(name, day)
    return rate if rate and day - rate.date <= STALE_AFTER else None
