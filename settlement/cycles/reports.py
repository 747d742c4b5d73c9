"""The report of what netting extinguished."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from ccvportal.market.securities import security_keys
from settlement.models import Movement
from settlement.positions.scope import ALL, on_day
from settlement.words import Outcome, Side


def netting(day: date | None, only: Q = ALL) -> Iterator[tuple[object, ...]]:
    """What netting extinguished, by day, account and security. Offset shares count once."""
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    rows = on_day(Movement.objects.filter(only, kind__in=[Outcome.CROSSED, Outcome.OFFSET]), day)
    for netted, account, security, crossed, offset, difference in (
        rows.values_list("date", "account", "security")
        .annotate(
            crossed=Sum("quantity", filter=Q(kind=Outcome.CROSSED), default=0),
            offset=Sum("quantity", filter=Q(kind=Outcome.OFFSET, run__side=Side.BUY), default=0),
            difference=Sum("amount"),
        )
        .order_by("date", "account_id", "security_id")
    ):
        yield (
            netted,
            accounts[account][0],
            keys[security],
            crossed,
            offset,
            pesos(difference),
            accounts[account][1],
        )


REPORTS = [
    Report(
        "netting", ("date", "agent", "security", "crossed", "offset", "difference", "clearing_agent"), netting
    ),
]
