"""Raising a break for each difference, and following it from statement to statement."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.db.models import Prefetch, Q, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, links
from ccvportal.common.clock import TIMETABLE, Stamp
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import Role
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.books import only
from ccvportal.custody.locations.rules import Place
from ccvportal.interchange.depository.reconciliation.comparison import Comparison, Line
from ccvportal.interchange.depository.reconciliation.rules.causes import PASSING
from ccvportal.interchange.depository.reconciliation.rules.matching import Outcome
from ccvportal.interchange.models import Break, DepositoryStatement
from ccvportal.rulebook.calendar import business_calendar

State = Break.State
FOLLOWED = (
    *("statement", "date", "last_seen", "gone_on", "books", "depository", "cause", "related"),
    *("state", "cleared_at", "cleared_by", "ended_by_itself"),
)
MOST_RELATED = 20


@dataclass
class _Follower:
    stamp: Stamp
    comparison: Comparison
    # A message has changed our side, rather than a statement theirs.
    by_message: bool
    new: list[Break] = field(default_factory=list)
    ended: list[Break] = field(default_factory=list)

    @cached_property
    def is_linked(self) -> bool:
        return link_confirmed(self.comparison.day)

    def place(self, row: Break) -> Place:
        return self.comparison.own.stored(row.account, row.asset), row.asset

    def describe(self, row: Break, line: Line, outcome: Outcome | None = None) -> None:
        cause, related = self.comparison.cause(line, outcome)
        row.statement, row.cause, row.related = line.stated.row, cause, list(related[:MOST_RELATED])

    def start(self, line: Line, outcome: Outcome | None = None, reference: str = "") -> None:
        day, figures = self.comparison.day, outcome or line.outcome
        row = Break(account=line.account, asset=line.asset, date=day, last_seen=day, reference=reference)
        row.books, row.depository, row.of_movement = figures.ours, figures.theirs, outcome is not None
        self.describe(row, line, outcome)
        self.new.append(row)

    def end(self, row: Break) -> None:
        row.gone_on, row.ended_by_itself = row.gone_on or self.comparison.day, True
        if row.state != State.CLEARED:
            row.state, row.cleared_at, row.cleared_by = State.CLEARED, self.stamp.at, TIMETABLE
            self.ended.append(row)

    def mends(self, row: Break) -> bool:
        """Whether this look at the day supersedes the one that showed the break, so that nobody need act.

        With the link assumed, a table that replaces another leaves its breaks for staff, as it always has.
        """
        day = self.comparison.day
        if self.by_message:
            return (row.last_seen == day != row.gone_on) or (row.date == day < row.last_seen == row.gone_on)
        of_a_table = row.statement is None or row.statement.is_table
        return row.date == row.last_seen == day and (not of_a_table or self.is_linked)

    def balances(self, rows: list[Break]) -> None:
        comparison, day = self.comparison, self.comparison.day
        differing = {(line.account, line.asset): line for line in comparison.lines if line.outcome.difference}
        stale = []
        for row in rows:
            line = differing.get(place := self.place(row))
            if line and line.outcome.difference == row.difference:
                del differing[place]
                row.date = min(row.date, day)
                if row.last_seen <= day:
                    self.describe(row, line)
                row.last_seen, row.gone_on = (
                    max(row.last_seen, day),
                    None if row.gone_on == day else row.gone_on,
                )
            elif comparison.speaks_for(*place) or (row.statement and row.statement.date == day):
                stale.append(row)
        for row in stale:
            line = differing.get(place := self.place(row))
            if not self.mends(row):
                row.gone_on = day if row.last_seen <= day else row.gone_on
            elif line and row.state == State.OPEN:
                row.books, row.depository = line.outcome.ours, line.outcome.theirs
                self.describe(row, differing.pop(place))
            else:
                self.end(row)
        for line in differing.values():
            self.start(line)

    def movements(self, rows: list[Break], carried: dict[Place, int]) -> None:
        known = defaultdict(list)
        for row in rows:
            known[*self.place(row), row.reference, row.books, row.depository].append(row)
        for line in self.comparison.lines:
            extra, missing = line.outcome.wrong_movements(carried.get((line.account, line.asset), 0))
            wrong = [(item, Outcome(0, item.amount, extra=[item])) for item in extra]
            wrong += [(item, Outcome(item.amount, 0, missing=[item])) for item in missing]
            for item, outcome in wrong:
                if same := known[line.account, line.asset, item.reference, outcome.ours, outcome.theirs]:
                    self.describe(same.pop(), line, outcome)
                else:
                    self.start(line, outcome, item.reference)
        for row in (row for left in known.values() for row in left):
            self.end(row)


def _sizes(rows: list[Break]) -> list[tuple[int, date | None, bool]]:
    return [(row.difference, row.gone_on, row.ended_by_itself) for row in rows]


def _written(row: Break) -> list[object]:
    return [getattr(row, "statement_id" if name == "statement" else name) for name in FOLLOWED]


def followed_breaks(day: date) -> QuerySet[Break]:
    """Those that a day's statements may show again, or end."""
    standing = ~Q(state=State.CLEARED) & (Q(gone_on=None) | Q(gone_on__gte=day))
    shown = Q(date__lte=day, last_seen__gte=day)
    return Break.objects.filter(standing & Q(of_movement=False) | shown, ended_by_itself=False)


class Followed(NamedTuple):
    """Whether any break began, ended or changed, and how many of the new ones staff should hear of."""

    changed: bool
    news: int


def follow_quietly(stamp: Stamp, comparison: Comparison, *, by_message: bool) -> Followed:
    """Bring the breaks up to a day's comparison. The caller holds the lock."""
    day, follower = comparison.day, _Follower(stamp, comparison, by_message)
    followed = only(followed_breaks(day), comparison.assets).order_by("folio")
    statements = DepositoryStatement.objects.defer("balances", "movements")
    rows = list(followed.prefetch_related(Prefetch("statement", statements)))
    earlier = Break.objects.filter(ended_by_itself=False, of_movement=False, date__lt=day)
    earlier = only(earlier.filter(last_seen__gte=business_calendar().add(day, -1)), comparison.assets)
    carried = {follower.place(row): row.difference for row in earlier.order_by("folio")}
    sizes, written = _sizes(rows), list(map(_written, rows))
    follower.balances([row for row in rows if not row.of_movement])
    follower.movements([row for row in rows if row.of_movement], carried)
    bulk.save_fields([row for row, was in zip(rows, written, strict=True) if _written(row) != was], FOLLOWED)
    Break.objects.bulk_create(follower.new, 500)
    if follower.ended:
        audit.record(stamp, "break.end", day, folios=[row.folio for row in follower.ended])
    # Within the day, a message that is still on its way is no news.
    news = sum(
        row.cause not in PASSING or bool(row.statement and row.statement.final) for row in follower.new
    )
    return Followed(bool(follower.new) or _sizes(rows) != sizes, news)


def tell_of_breaks(stamp: Stamp, day: date, count: int) -> None:
    message = gettext_noop("New differences between Indeval's statement of %(day)s and the books: %(count)s.")
    about = {"link": links.BREAKS, "day": day, "count": count}
    notify(stamp, Topic.OPERATIONS, "reconciliation.breaks", Role.OPERATIONS, message, **about)


def follow_breaks(stamp: Stamp, comparison: Comparison, *, by_message: bool) -> bool:
    """The same, telling staff of the new ones. Says if any began, ended or changed."""
    changed, news = follow_quietly(stamp, comparison, by_message=by_message)
    if news:
        tell_of_breaks(stamp, comparison.day, news)
    return changed
