"""Declaring who is late, and recording what is open at the close."""

from collections import Counter, defaultdict
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.db.models import Count, Min
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.roles import Role
from ccvportal.common.words import by_count
from settlement.cycles.book import Book, anything_open
from settlement.cycles.rules.lots import cut
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.settling import queues_of
from settlement.fails.rules import DeclaredRole, Periods, declared_roles
from settlement.models import Fail, OpenPosition
from settlement.words import Blame, Shortage, Side

COLUMNS = (
    "date",
    "account",
    "security",
    "side",
    "due",
    "role",
    "cause",
    "last_day",
    "quantity",
    "amount",
    "held",
)


def _apply(book: Book, run: OpenRun, given: list[DeclaredRole]) -> None:
    """Give a run its role. If its shares have several, it is divided into one run for each."""
    if rest := run.open - sum(declared.shares for declared in given):
        role = Blame.LATE if run.side == Side.SELL else Blame.AFFECTED
        given = [*given, DeclaredRole(run, rest, role, Shortage.SHARES, book.last_day_for_shares(run))]
    alike = groupby(given, attrgetter("role", "cause", "last_day"))
    parts = [(ruling, sum(declared.shares for declared in same)) for ruling, same in alike]
    start = run.used
    for (role, cause, last_day), shares in parts:
        part = run if len(parts) == 1 else book.add_like(run, cut(book.lots(run), start, start + shares))
        start += shares
        part.role, part.cause, part.last_day = role, cause, last_day
        if start == run.quantity:
            part.held = run.held
        if (role, cause) == (Blame.LATE, Shortage.CASH):
            part.late_since = run.late_since or book.day
        book.touch(part)
    if len(parts) > 1:
        book.retire(run)


def _decide(book: Book) -> None:
    """Give every open run and cash balance its role and last day, and each run its place in the queue."""
    queues, cash = queues_of(book)
    periods = Periods(
        book.last_day_for_shares,
        lambda run: book.last_day_for_cash(run.late_since or book.day, run.trade_date),
    )
    given: dict[OpenRun, list[DeclaredRole]] = defaultdict(list)
    places: dict[tuple[int, int, str, bool], int] = {}
    for security in queues.securities:
        for queued in security.sellers + security.buyers:
            run = queued.net.runs[0]
            places[run.account, run.security, run.side, run.loan] = len(places)
        for declared in declared_roles(security, cash, periods):
            given[declared.run].append(declared)
    # Sales that are wholly held were in no queue, and come after those that were.
    for key, runs in sorted(book.grouped().items(), key=lambda item: book.roster.trader(item[0][0]).code):
        for run in runs:
            run.place = places.setdefault(key, len(places))
            _apply(book, run, given[run])
    for balances in book.cash_balances.values():
        for balance in balances:
            balance.role = Blame.LATE if balance.amount < 0 else Blame.AFFECTED
            balance.last_day = book.last_day_for_cash(balance.due, balance.due)


def _obligations(book: Book) -> list[tuple[Any, ...]]:
    """What is open, as rows of ``COLUMNS``. Runs that differ only in their trade dates share a row."""
    sums: dict[tuple[int, int, Side, date, str, str, date | None], list[int]] = defaultdict(lambda: [0, 0, 0])
    for run in book.runs:
        figures = sums[run.account, run.security, run.side, run.due, run.role, run.cause, run.last_day]
        figures[0] += run.open
        figures[1] += run.open_amount if run.side == Side.SELL else -run.open_amount
        figures[2] += run.held
    rows: list[tuple[Any, ...]] = [(book.day, *key, *figures) for key, figures in sums.items()]
    for account, balances in book.cash_balances.items():
        for row in balances:
            cause = Shortage.CASH if row.amount < 0 else Shortage.POOL
            kind = (Side.CASH.value, row.due, str(row.role), cause.value, row.last_day)
            rows.append((book.day, account, None, *kind, 0, row.amount, 0))
    return rows


@article("2013.IX")
def _tell_the_late(book: Book) -> int:
    """Tell each late agent, its clearing agent and the exchanges. Returns how many obligations."""
    message = gettext_noop("Late obligations of %(agent)s: %(count)s. The nearest last day is %(last_day)s.")
    late = Fail.objects.filter(date=book.day, role=Blame.LATE).values_list("account")
    rows = list(late.annotate(count=Count("id"), nearest=Min("last_day")).order_by("account"))
    notices = []
    for account, count, nearest in rows:
        agent = book.roster.trader(account).code
        to = (agent, book.roster.settler(account).code, Role.EXCHANGE)
        notices += draft(
            book.stamp, Topic.FAILS, "agent.late", to, message, agent=agent, count=count, last_day=nearest
        )
    publish(notices)
    return sum(row[1] for row in rows)


@article("355.V", "361", "364", "365.I", "3029")
@locked
def declare_agents_late(stamp: Stamp) -> dict[str, int]:
    """After the day's last cycle, say who is late and who is affected. Roles are decided afresh each day."""
    if not anything_open():
        return {}
    book = Book(stamp)
    _decide(book)
    book.save()
    bulk.insert_rows(Fail, COLUMNS, _obligations(book))
    late = _tell_the_late(book)
    audit.record(stamp, "agents.declare_late", stamp.day, obligations=late)
    return {"late": late}


@article("365.II")
@locked
def declare_ccv_late(stamp: Stamp) -> dict[str, int]:
    """Declare the CCV late towards the agents that are still affected once it has tried to borrow."""
    if not anything_open():
        return {}
    book = Book(stamp)
    accounts = Counter(run.account for run in book.runs if run.role == Blame.AFFECTED and not run.loan)
    accounts.update(row.account_id for rows in book.cash_balances.values() for row in rows if row.amount > 0)
    notices = []
    for account, count in accounts.items():
        message = by_count(
            count,
            gettext_noop("The CCV is late towards %(agent)s, which is affected on 1 obligation."),
            gettext_noop("The CCV is late towards %(agent)s, which is affected on %(count)s obligations."),
        )
        pair = book.roster.codes(account)
        notices += draft(stamp, Topic.FAILS, "agent.affected", pair, message, agent=pair[0], count=count)
    publish(notices)
    audit.record(stamp, "ccv.declare_late", stamp.day, obligations=accounts.total())
    return {"affected": accounts.total()}


@article("364")
@locked
def record_open_positions(stamp: Stamp) -> int:
    """Keep what is late and what is affected at the close, for the day's reports. Returns how many rows."""
    rows = _obligations(Book(stamp)) if anything_open() else []
    bulk.insert_rows(OpenPosition, COLUMNS, rows)
    return len(rows)
