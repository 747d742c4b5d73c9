"""A day's penalties: noted before the opening's netting, and worked out at the close."""

import json
from collections import Counter
from datetime import date
from fractions import Fraction
from functools import cache
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text, share_out
from ccvportal.common.outbox import STAFF, Topic, draft, notify, publish
from ccvportal.ledger.accounts import RESERVE
from guarantees.calls.charges import NewCharge, raise_charges
from guarantees.models import Call
from settlement.cycles.book import Book, anything_open
from settlement.fails.penalties.rates import penalty_rate
from settlement.fails.penalties.rules import OpenCash, Part, accruing_parts, highest_averages, penalty_amount
from settlement.models import Penalty
from settlement.words import Blame

State = Penalty.State


def parts_of(penalty: Penalty) -> list[Part]:
    return [Part.read(stored) for stored in penalty.parts]


def price_of(penalty: Penalty) -> Fraction:
    """The price on which a penalty is charged, in centavos a share and never rounded."""
    return Fraction(penalty.price_amount, penalty.price_shares or 1)


def amounts_by_part(penalty: Penalty) -> list[tuple[Part, int]]:
    """A penalty's amount, which was rounded once, shared among its parts."""
    parts, price = parts_of(penalty), price_of(penalty)
    weights = {
        place: int(part.rate * part.base(price) * price.denominator) for place, part in enumerate(parts)
    }
    shares = share_out(penalty.amount, weights) if penalty.amount else {}
    return [(part, shares.get(place, 0)) for place, part in enumerate(parts)]


def _open_cash(book: Book) -> list[OpenCash]:
    return [
        OpenCash(account, Blame(balance.role), balance.due, balance.last_day, abs(balance.amount))
        for account, balances in book.cash_balances.items()
        for balance in balances
        if balance.last_day
    ]


@locked
def accrue_penalties(stamp: Stamp) -> dict[str, int]:
    """Note today's penalties, with no amount yet. An obligation counts in the role declared yesterday."""
    if not anything_open():
        return {}
    book = Book(stamp)
    prices = highest_averages(run for run in book.runs if run.role and not run.loan)
    factors = {role: book.parameters.text(f"penalty_factor_{role}") for role in (Blame.LATE, Blame.AFFECTED)}
    day_after = cache(lambda due: book.calendar.add(due, 1))
    accruing, penalties = accruing_parts(book.day, book.runs, _open_cash(book), day_after), []
    for (account, security, role), parts in accruing.items():
        penalty = Penalty(date=book.day, account_id=account, security_id=security, role=role)
        penalty.factor = factors[role]
        penalty.parts = [part.stored() for part in parts]
        if security and not all(part.in_cash for part in parts):
            highest = prices[security]
            penalty.price_account_id, penalty.price_side, penalty.price_shares, penalty.price_amount = highest
        penalties.append(penalty)
    penalties.sort(
        key=lambda row: (book.roster.trader(row.account_id).code, book.keys.get(row.security_id or 0, ""))
    )
    Penalty.objects.bulk_create(penalties)
    return {"penalties": len(penalties)}


def not_worked_out() -> QuerySet[Penalty]:
    return Penalty.objects.filter(state__in=[State.ACCRUED, State.WAITING])


def missing_rate_day() -> date | None:
    """The earliest day whose TIIE28 a penalty is waiting for."""
    waiting = Penalty.objects.filter(state=State.WAITING)
    days = sorted({part.rate_for for penalty in waiting for part in parts_of(penalty)})
    return next((day for day in days if penalty_rate(day) is None), None)


def told_of(penalty: Penalty) -> tuple[str, str]:
    """The codes of a penalty's agent and of its clearing agent, which answers for it (article 367.01)."""
    account = penalty.account
    return account.agent.code, (account.clearing_agent or account.agent).code


def _notify_agents(stamp: Stamp, penalties: list[Penalty]) -> None:
    messages = {
        Blame.LATE: gettext_noop(
            "Penalties of %(agent)s for %(day)s: %(amount)s, to be taken at the next opening."
        ),
        Blame.AFFECTED: gettext_noop(
            "Penalties in favour of %(agent)s for %(day)s: %(amount)s, to be paid at the next opening."
        ),
    }
    totals: Counter[tuple[str, str, Blame, date]] = Counter()
    for penalty in penalties:
        agent, clearing_agent = told_of(penalty)
        # A clearing agent is told only of the accounts that it clears.
        for reader in dict.fromkeys((agent, clearing_agent)):
            totals[reader, agent, penalty.role, penalty.date] += penalty.amount or 0
    notices = []
    for (reader, agent, role, day), amount in totals.items():
        values: dict[str, Any] = {
            "agent": agent,
            "day": day,
            "amount": money_text(amount),
            "link": links.PENALTIES,
        }
        notices += draft(stamp, Topic.PENALTIES, f"penalty.{role}", reader, messages[role], **values)
    publish(notices)


def _ask_for_rate(stamp: Stamp, waiting: list[Penalty]) -> None:
    message = gettext_noop(
        "Penalties waiting: %(count)s. Load the TIIE28 published on %(day)s, or confirm an earlier one."
    )
    values = {"count": len(waiting), "day": missing_rate_day(), "link": links.PENALTIES}
    notify(stamp, Topic.OPERATIONS, "penalty.waiting", STAFF, message, **values)


@article("367.01")
@locked
def work_out_penalties(stamp: Stamp, *, closing: bool = True) -> dict[str, int]:
    """Give penalties their amounts, charge the late agents and tell everyone concerned.

    A penalty with no TIIE28 waits. Unless ``closing``, only the waiting penalties are tried.
    """
    rows = (
        not_worked_out().filter(date__lte=stamp.day)
        if closing
        else Penalty.objects.filter(state=State.WAITING)
    )
    rows = rows.prefetch_related("account__agent", "account__clearing_agent")
    if not (penalties := list(rows.order_by("folio"))):
        return {}
    rate_for, factor_of = cache(penalty_rate), cache(Fraction)
    done, waiting = [], []
    for penalty in penalties:
        parts = parts_of(penalty)
        for part in parts:
            if rate := rate_for(part.rate_for):
                part.rate_date, part.rate = rate.date, rate.value
        if all(part.rate_date for part in parts):
            penalty.parts, penalty.state = [part.stored() for part in parts], State.WORKED_OUT
            penalty.amount = penalty_amount(factor_of(penalty.factor), price_of(penalty), parts)
            done.append(penalty)
        else:
            penalty.state = State.WAITING
            waiting.append(penalty)
    changed = penalties if closing else done
    figures = [(json.dumps(row.parts), str(row.state), row.amount, row.folio) for row in changed]
    bulk.update_rows(Penalty, ["parts", "state", "amount"], figures)
    if done:
        late = [penalty for penalty in done if penalty.role == Blame.LATE]
        raise_charges(stamp, [charge_of(penalty, penalty.amount or 0) for penalty in late])
        _notify_agents(stamp, done)
        audit.record(stamp, "penalties.work_out", len(done), amounts={row.folio: row.amount for row in done})
    if waiting and closing:
        _ask_for_rate(stamp, waiting)
    return {"worked_out": len(done), "waiting": len(waiting)}


def charge_of(penalty: Penalty, amount: int) -> NewCharge:
    """The charge through which a late agent pays its penalty into the reserve."""
    agent, clearer = penalty.account.agent, penalty.account.clearing_agent
    return NewCharge(penalty.key, Call.Concept.PENALTY, agent, RESERVE, amount, clearing_agent=clearer)
