"""The report of what netting extinguished."""

from collections.abc import Iterator
from datetime import date
from itertools import chain

import numpy as np
from django.db.models import Case, Q, When

from ccvportal.common import bulk
from ccvportal.common.column_tables import ColumnTable
from ccvportal.common.reports import Report
from settlement.models import Movement, Run
from settlement.positions.movement_sums import each_day, table_of_sums
from settlement.positions.scope import ALL
from settlement.words import Outcome, Side

COLUMNS = ("date", "agent", "security", "crossed", "offset", "difference", "clearing_agent")


def _tables(day: date | None, only: Q = ALL) -> Iterator[ColumnTable]:
    rows = Movement.objects.filter(only, kind__in=[Outcome.CROSSED, Outcome.OFFSET])
    rows = rows.annotate(crossed=Case(When(kind=Outcome.CROSSED, then=1), default=0))
    for each, own in each_day(rows, day):
        columns = bulk.fetch_integers(own, "account", "security", "run", "crossed", "quantity", "amount")
        account, security, run, crossed, shares, cash = columns
        if len(run):
            runs = Run.objects.filter(pk__range=(int(run.min()), int(run.max())), side=Side.BUY)
            bought = np.isin(run, bulk.fetch_integers(runs, "pk")[0]) & (crossed == 0)
            yield table_of_sums(each, account, security, [shares * crossed, shares * bought], cash)


def netting(day: date | None, only: Q = ALL) -> Iterator[tuple[object, ...]]:
    """What netting extinguished, by day, account and security. Offset shares count once."""
    return chain.from_iterable(_tables(day, only))


REPORTS = [Report("netting", COLUMNS, netting, tables=_tables)]
