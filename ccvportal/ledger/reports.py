"""The report of what the settlement accounts and the funds hold."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.money import CASH, pesos
from ccvportal.common.reports import Report
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance

REPORTED = (Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND, Kind.POOL, Kind.RESERVE, Kind.CAPITAL)


def balances(_day: date | None) -> Iterator[tuple[object, ...]]:
    rows = Balance.objects.filter(kind__in=REPORTED, amount__gt=0).values_list(
        "owner", "kind", "asset", "amount"
    )
    for owner, kind, asset, amount in sorted(rows):
        yield owner, kind, asset, pesos(amount) if asset == CASH else amount


REPORTS = [Report("balances", ("owner", "account", "asset", "balance"), balances)]
