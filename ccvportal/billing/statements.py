"""Issuing the monthly statements."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, time

from django.db.models import Max
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing import statement_lines as lines_for
from ccvportal.billing.arrears import account_of
from ccvportal.billing.models import BilledMonth, Concept, Item, Line, Statement
from ccvportal.billing.statement_lines import RENT_MONTH, Charge
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.money import money_text, rounded
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import Role
from ccvportal.market.models import Rate
from ccvportal.rulebook.business_days import month_start
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on


@article("806")
@locked
def issue_due_statements(stamp: Stamp) -> int:
    """Bill each month that has ended since the timetable began, and any rent whose FIX has now come."""
    issued = 0
    for billed in BilledMonth.objects.exclude(rent_waits_for=None):
        issued += _issue(stamp, billed.month, _rent(billed))
    return issued + sum(_bill_month(stamp, month) for month in months_not_billed(stamp.day)[:-1])


def months_not_billed(day: date) -> list[date]:
    """The months whose statements have not gone out, up to and including that day's."""
    if (started_on := Installation.current().started_on) is None:
        return []
    latest = BilledMonth.objects.aggregate(month=Max("month"))["month"]
    months, month = [], month_start(latest, 1) if latest else month_start(started_on)
    while month <= day:
        months.append(month)
        month = month_start(month, 1)
    return months


@article("801")
def month_charges(month: date) -> list[Charge]:
    """The month's fees but the rent, at the tariffs of its first day. For a month under way, those so far."""
    tariff = parameters_on(month)
    return [
        *lines_for.trading_charges(month, tariff),
        *lines_for.sponsorship_charges(month, tariff),
        *lines_for.late_charges(month, tariff),
        *lines_for.document_charges(month),
        *lines_for.added_charges(month),
    ]


def unbilled_charges(month: date) -> list[Charge]:
    """The month's fees but the rent, less what a closing statement has already charged."""
    billed: Counter[tuple[int, str, str]] = Counter()
    lines = Line.objects.filter(statement__month=month)
    for agent_id, item, subject, amount in lines.values_list("statement__agent", "item", "subject", "amount"):
        billed[agent_id, item, subject] += amount
    charges = month_charges(month)
    for agent_id, line in charges:
        if taken := min(billed[agent_id, line.item, line.subject], line.amount):
            billed[agent_id, line.item, line.subject] -= taken
            line.working = f"{line.working or money_text(line.amount)} − {money_text(taken)}"
            line.amount -= taken
    return charges


def _rent(billed: BilledMonth) -> list[Charge]:
    # The rent is priced at the FIX of January's last business day, and waits until that very one is loaded.
    day = billed.rent_waits_for
    if day is None or (fix := Rate.objects.filter(name="FIX", date=day).first()) is None:
        return []
    billed.rent_waits_for = None
    billed.save()
    rents = Line.objects.filter(statement__month=billed.month, item=Item.RENT)
    on_leaving = set(rents.values_list("statement__agent", flat=True))
    charges = lines_for.rent_charges(billed.month, parameters_on(billed.month), fix.date, fix.value)
    return [charge for charge in charges if charge[0] not in on_leaving]


def _bill_month(stamp: Stamp, month: date) -> int:
    fix_day = business_calendar().last_of_month(month) if month.month == RENT_MONTH else None
    billed = BilledMonth.objects.create(month=month, rent_waits_for=fix_day)
    rent = _rent(billed)
    if billed.rent_waits_for:
        message = gettext_noop(
            "The yearly rent waits for the FIX of %(day)s. Load it, and the next close bills it."
        )
        notify(stamp, Topic.FEES, "fees.rent_waits", Role.OPERATIONS, message, link=links.FEES, day=fix_day)
    charges = [*unbilled_charges(month), *rent, *lines_for.surcharges(parameters_on(stamp.day))]
    closed = set(Statement.objects.filter(month=month).values_list("agent", flat=True))
    members = [agent for agent in lines_for.members_in(month) if agent.pk not in closed]
    return _issue(stamp, month, charges, members)


def _issue(stamp: Stamp, month: date, charges: Iterable[Charge], members: Iterable[Agent] = ()) -> int:
    """Write a month's statements: one for every member, even of nothing, and for anyone else charged."""
    lines: dict[int, list[Line]] = defaultdict(list, {agent.pk: [] for agent in members})
    for agent_id, line in charges:
        if line.amount:
            lines[agent_id].append(line)
    for agent in Agent.objects.filter(pk__in=list(lines)):
        write_statement(stamp, agent, month, lines[agent.pk])
    return len(lines)


def next_number(agent: Agent, month: date) -> str:
    return f"{month:%Y-%m}-{agent.statements.filter(month=month).count() + 1}-{agent.code}"


@article("807")
def write_statement(stamp: Stamp, agent: Agent, month: date, lines: list[Line]) -> Statement:
    today = parameters_on(stamp.day)
    subtotal = sum(line.amount for line in lines)
    surcharge = sum(line.amount for line in lines if line.concept == Concept.SURCHARGE)
    statement = Statement.objects.create(
        number=next_number(agent, month),
        agent=agent,
        month=month,
        issued_at=stamp.at,
        due_on=business_calendar().add(stamp.day, today.integer("fee_payment_days")),
        fees=subtotal - surcharge,
        surcharge=surcharge,
        vat_rate=today.text("vat_rate"),
        vat=rounded(subtotal * today.ratio("vat_rate")),
    )
    for line in lines:
        line.statement = statement
    Line.objects.bulk_create(lines)
    audit.record(stamp, "statement.issue", statement, agent=agent.code, total=statement.total)
    to_pay = statement.total and account_of(agent, stamp.day).balance > 0
    notify(
        stamp,
        Topic.FEES,
        "statement.issued",
        agent.code,
        gettext_noop("Your statement for %(month)s is %(total)s with VAT, due on %(day)s."),
        subject=f"statement/{statement}",
        link=links.FEE_STATEMENT.format(statement),
        deadline=instant(statement.due_on, time(23, 59)) if to_pay else None,
        month=f"{month:%Y-%m}",
        total=money_text(statement.total),
        day=statement.due_on,
    )
    return statement
