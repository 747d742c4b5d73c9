"""What the tests of corporate actions share. The week starts on Monday 3 March 2025."""

from datetime import date

from ccvportal.market.models import Security
from settlement.corporate_actions.schedule import announce_split
from settlement.positions.for_margin import open_positions
from tests.small_market import ACME

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 3, day) for day in range(3, 8))


def acme():
    return Security.objects.get(key=ACME)


def split(stage, day, new, old, **terms):
    return announce_split(stage.stamp, acme(), day, new, old, "Notice 1", **terms)


def open_on(stage, day):
    lines = stage.report("open", "date", "agent", "side", "quantity", "amount", "held")
    return [line.partition(",")[2] for line in lines if line.startswith(str(day))]


def nets(stage, *codes):
    """The shares that each of these agents is to receive, netted or not."""
    positions = open_positions()
    every = positions.ordinary + positions.late
    accounts = (stage[code].position_accounts.values_list("pk", flat=True) for code in codes)
    return [int(every.of_accounts(list(own)).quantity.sum()) for own in accounts]
