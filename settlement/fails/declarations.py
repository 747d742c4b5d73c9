"""Declaring who is late (articles 364 and 365), and recording what is open at the close."""

from collections import Counter, defaultdict
from datetime import date
from itertools import groupby
from typing import Any

from django.db.models import Count, Min
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.roles import Role
from settlement.cycles.book import Book, anything_open
from settlement.cycles.rules.lots import cut
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.settling import queues_of
from settlement.fails.rules import Periods, Verdict, verdicts
from settlement.models import Fail, OpenPosition
from settlement.words import SELL, Blame, Shortage, Side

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


def _apply(book: Book, run: OpenRun, given: list[Verdict]) -> None:
    """Give the run its role. One whose shares have several is divided, so that a run has only one."""
    if rest := run.open - sum(verdict.shares for verdict in given):
        role = Blame.LATE if run.side == SELL else Blame.AFFECTED
        given = [*given, Verdict(run, rest, role, Shortage.SHARES, book.last_day_for_shares(run))]
    parts = [(role, sum(one.shares for one in same)) for role, same in groupby(given, lambda one: one[2:])]
    start = run.used
    for (role, cause, last_day), shares in parts:
        part = run if len(parts) == 1 else book.add_like(run, cut(book.lots(run), start, start + shares))
        start += shares
        part.role, part.cause, part.last_day = role.value, cause.value, last_day
        if start == run.quantity:
            part.held = run.held
        if (role, cause) == (Blame.LATE, Shortage.CASH):
            part.late_since = run.late_since or book.day
        book.touch(part)
    if len(parts) > 1:
        book.retire(run)


def _decide(book: Book) -> None:
    queues, cash = queues_of(book)
    periods = Periods(
        book.last_day_for_shares,
        lambda run: book.last_day_for_cash(run.late_since or book.day, run.trade_date),
    )
    given: dict[OpenRun, list[Verdict]] = defaultdict(list)
    places: dict[tuple[int, int, str, bool], int] = {}
    for security in queues.securities:
        for queued in security.sellers + security.buyers:
            run = queued.net.runs[0]
            places[run.account, run.security, run.side, run.loan] = len(places)
        for verdict in verdicts(security, cash, periods):
            given[verdict.run].append(verdict)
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
    sums: dict[tuple[int, int, str, date, str, str, date | None], list[int]] = defaultdict(lambda: [0, 0, 0])
    for run in book.runs:
        figures = sums[run.account, run.security, run.side, run.due, run.role, run.cause, run.last_day]
        figures[0] += run.open
        figures[1] += run.open_amount if run.side == SELL else -run.open_amount
        figures[2] += run.held
    rows: list[tuple[Any, ...]] = [(book.day, *key, *figures) for key, figures in sums.items()]
    for account, balances in book.cash_balances.items():
        for row in balances:
            cause = Shortage.CASH if row.amount < 0 else Shortage.POOL
            kind = (Side.CASH.value, row.due, str(row.role), cause.value, row.last_day)
            rows.append((book.day, account, None, *kind, 0, row.amount, 0))
    return rows


def _tell_the_late(book: Book) -> int:
    """Tell each late agent, its clearing agent and the exchanges (2013.IX). Returns how many obligations."""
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


@locked
def declare_agents_late(stamp: Stamp) -> dict[str, int]:
    """Article 365.I. Roles are decided afresh each day."""
    if not anything_open():
        return {}
    book = Book(stamp)
    _decide(book)
    book.save()
    bulk.insert_rows(Fail, COLUMNS, _obligations(book))
    late = _tell_the_late(book)
    audit.record(stamp, "agents.declare_late", stamp.day, obligations=late)
    return {"late": late}


@locked
def declare_ccv_late(stamp: Stamp) -> dict[str, int]:
    """Article 365.II: the CCV is late towards those that are still affected once it has tried to borrow."""
    if not anything_open():
        return {}
    book = Book(stamp)
    accounts = Counter(run.account for run in book.runs if run.role == Blame.AFFECTED and not run.loan)
    accounts.update(row.account_id for rows in book.cash_balances.values() for row in rows if row.amount > 0)
    message = gettext_noop("The CCV is late towards %(agent)s, which is affected on %(count)s obligations.")
    notices = []
    for account, count in accounts.items():
        pair = book.roster.codes(account)
        notices += draft(stamp, Topic.FAILS, "agent.affected", pair, message, agent=pair[0], count=count)
    publish(notices)
    audit.record(stamp, "ccv.declare_late", stamp.day, obligations=accounts.total())
    return {"affected": accounts.total()}


@locked
def record_open_positions(stamp: Stamp) -> int:
    rows = _obligations(Book(stamp)) if anything_open() else []
    bulk.insert_rows(OpenPosition, COLUMNS, rows)
    return len(rows)
