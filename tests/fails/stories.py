"""Fails that several tests start from.

At a TIIE28 of 9%, a day costs the late 0.075% and pays the affected 0.05%. A trade of Monday is due on
Tuesday, and its last day is Friday.
"""

from datetime import date

from ccvportal.market.models import Security
from settlement.cycles.rules.nets import OpenRun
from tests import builders
from tests.small_market import ACME, Market

NEXT_MONDAY = "2025-03-10"
# A true range of (0 + 3.30 + 0) / 3 / 110 = 1%, so P is 111.10.
ONE_PER_CENT = ("110", "113.30", "110", "110")


def bar(day, *prices, key=ACME):
    builders.bar(Security.objects.get(key=key), day, *prices)


def short_market(*codes, **options):
    """Two cycles a day. A trade with ``term=0`` falls due at once, and that is also its last day."""
    return Market(*codes, cycle_times="12:00,15:30", extraordinary_days_domestic=0, **options)


def struck_on_monday(*others, **options):
    """ALFA never delivers to BETA 1,000 shares at 100.00. RM is 1,000 × 11.10."""
    market = short_market("ALFA", "BETA", *others, **options)
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    bar(builders.MONDAY, *ONE_PER_CENT)
    return market


def run(account, side, shares, amount=0, *, due=3, last=7, place=0, cause="shares", **more):
    """Open shares of one security, for the pure rules. ``due`` and ``last`` are days of March 2025."""
    dates = {"due": date(2025, 3, due), "last_day": date(2025, 3, last)}
    return OpenRun(0, account, 1, 1, side, shares, amount, cause=cause, place=place, **dates, **more)
