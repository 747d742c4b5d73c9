"""A closed day's reports, whole or as one agent may read them. Nothing here takes the lock."""

import json
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.db.models import Count, Q, Sum
from django.utils.functional import cached_property

from ccvportal.agents.models import Agent
from ccvportal.operations.closed_days.ownership import OWNERS, Reader
from ccvportal.operations.closed_days.recording import READ_LATER
from ccvportal.operations.closed_days.sides import ClosedSides, SideRow
from ccvportal.operations.models import DayClose
from ccvportal.operations.reports import all_reports
from guarantees.margin.required import required_at_close
from settlement.cycles.reports import netting
from settlement.positions.activity import netted_amount
from settlement.positions.obligations import amount_open_at_close
from settlement.positions.reports import open_positions, settled
from settlement.positions.scope import Accounts
from settlement.positions.settled import settled_amount


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]


class DayTotals(NamedTuple):
    """How many trades a closed day had, and its amounts in centavos."""

    trades: int
    traded: int
    netted: int
    settled: int
    open: int
    requirement: int
    contributions: int


class ClosedDay:
    """One closed day as an agent may read it, or with no agent the whole market's."""

    def __init__(self, close: DayClose, agent: Agent | None) -> None:
        self.close, self.agent = close, agent
        self.reader = Reader.of(agent, close.date) if agent else None
        self.accounts: Accounts = self.reader.accounts if self.reader else None

    @cached_property
    def sides(self) -> ClosedSides:
        return ClosedSides(self.close, self.accounts)

    @property
    def in_view(self) -> Q:
        """The filter that keeps the reader's rows, among those that have a position account."""
        return Q(account__in=self.reader.accounts) if self.reader else Q()

    @property
    def movements(self) -> Q:
        return self.in_view & Q(id__lte=self.close.last_movement)

    def totals(self) -> DayTotals:
        day, last = self.close.date, self.close.last_movement
        required = required_at_close(day, self.agent)
        return DayTotals(
            **self.sides.not_cancelled().aggregate(trades=Count("pk"), traded=Sum("amount", default=0)),
            netted=netted_amount(day, last, self.accounts),
            settled=settled_amount(day, self.accounts, last_movement=last),
            open=amount_open_at_close(day, last, self.accounts),
            requirement=required.requirement,
            contributions=required.contributions,
        )

    def names(self) -> list[str]:
        kept = self.close.reports.order_by("name").values_list("name", flat=True)
        return [name for name in (*READ_LATER, *kept) if not self.reader or name in OWNERS]

    def table(self, name: str) -> Table:
        if name == "trades":
            return Table(SideRow._fields, self.sides)
        if name not in READ_LATER:
            return self._kept(name)
        columns, day = next(each.columns for each in all_reports() if each.name == name), self.close.date
        if name == "open":
            return Table(columns, open_positions(day, self.in_view))
        return Table(columns, (netting if name == "netting" else settled)(day, self.movements))

    def records(self, name: str) -> list[dict[str, Any]]:
        columns, rows = self.table(name)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _kept(self, name: str) -> Table:
        report = self.close.reports.get(name=name)
        rows = json.loads(zlib.decompress(report.content))
        if self.reader:
            codes = self.reader.codes(OWNERS[name])
            places = [report.columns.index(column) for column in OWNERS[name].columns]
            rows = [row for row in rows if any(row[place] in codes for place in places)]
        return Table(report.columns, rows)
