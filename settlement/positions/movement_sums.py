"""Movements added up by day, account and security, for the reports."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from django.db.models import Max, Min, QuerySet

from ccvportal.agents.models import PositionAccount
from ccvportal.common.arrays import Integers, summed_by_pairs
from ccvportal.common.column_tables import Choices, ColumnTable, Numbers, Pesos, looked_up
from ccvportal.market.securities import security_keys
from settlement.models import Movement


def each_day(rows: QuerySet[Movement], day: date | None) -> Iterator[tuple[date, QuerySet[Movement]]]:
    """These movements on that date or, with None, on each that there is."""
    span = (
        {"first": day, "last": day}
        if day
        else Movement.objects.aggregate(first=Min("date"), last=Max("date"))
    )
    if span["first"] and span["last"]:
        for each in map(date.fromordinal, range(span["first"].toordinal(), span["last"].toordinal() + 1)):
            yield each, rows.filter(date=each)


def table_of_sums(
    day: date, account: Integers, security: Integers, shares: Sequence[Integers], cash: Integers
) -> ColumnTable:
    """The date, agent, security, sums and clearing agent of each account and security. Security 0 is none."""
    account, security, *shares, cash = summed_by_pairs(account, security, *shares, cash)
    owners = PositionAccount.objects.owners() if len(account) else {}
    agents, clearers = ({pk: codes[place] for pk, codes in owners.items()} for place in range(2))
    return ColumnTable(
        Choices([day], np.zeros_like(account)),
        looked_up(agents, account),
        looked_up({0: ""} | (security_keys() if len(account) else {}), security),
        *map(Numbers, shares),
        Pesos(cash),
        looked_up(clearers, account),
    )
