"""Issuing the monthly statements."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, time

from django.db.models import Max
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing import statement_lines as lines_for
from ccvportal.billing.arrears import account_of
from ccvportal.billing.models import BilledMonth, Concept, Line, Statement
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
    if (started_on := Installation.current().started_on) is None:
        return 0
    issued = 0
    for billed in BilledMonth.objects.exclude(rent_waits_for=None):
        issued += _issue(stamp, billed.month, _rent(billed))
    latest = BilledMonth.objects.aggregate(month=Max("month"))["month"]
    month = month_start(latest, 1) if latest else month_start(started_on)
    while month < month_start(stamp.day):
        issued += _bill_month(stamp, month)
        month = month_start(month, 1)
    return issued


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


def _rent(billed: BilledMonth) -> list[Charge]:
    # The rent is priced at the FIX of January's last business day, and waits until that very one is loaded.
    day = billed.rent_waits_for
    if day is None or (fix := Rate.objects.filter(name="FIX", date=day).first()) is None:
        return []
    billed.rent_waits_for = None
    billed.save()
    return list(lines_for.rent_charges(billed.month, parameters_on(billed.month), fix.date, fix.value))


def _bill_month(stamp: Stamp, month: date) -> int:
    fix_day = business_calendar().last_of_month(month) if month.month == RENT_MONTH else None
    billed = BilledMonth.objects.create(month=month, rent_waits_for=fix_day)
    rent = _rent(billed)
    if billed.rent_waits_for:
        message = gettext_noop(
            "The yearly rent waits for the FIX of %(day)s. Load it, and the next close bills it."
        )
        notify(stamp, Topic.FEES, "fees.rent_waits", Role.OPERATIONS, message, link=links.FEES, day=fix_day)
    charges = [*month_charges(month), *rent, *lines_for.surcharges(parameters_on(stamp.day))]
    return _issue(stamp, month, charges, lines_for.members_in(month))


def _issue(stamp: Stamp, month: date, charges: Iterable[Charge], members: Iterable[Agent] = ()) -> int:
    """Write a month's statements: one for every member, even of nothing, and for anyone else charged."""
    lines: dict[int, list[Line]] = defaultdict(list, {agent.pk: [] for agent in members})
    for agent_id, line in charges:
        if line.amount:
            lines[agent_id].append(line)
    for agent in Agent.objects.filter(pk__in=list(lines)):
        _write(stamp, agent, month, lines[agent.pk])
    return len(lines)


@article("807")
def _write(stamp: Stamp, agent: Agent, month: date, lines: list[Line]) -> None:
    today = parameters_on(stamp.day)
    subtotal = sum(line.amount for line in lines)
    surcharge = sum(line.amount for line in lines if line.concept == Concept.SURCHARGE)
    statement = Statement.objects.create(
        number=f"{month:%Y-%m}-{agent.statements.filter(month=month).count() + 1}-{agent.code}",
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
