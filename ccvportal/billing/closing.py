"""A departing agent's closing statement, which bills it up to today without waiting for the month's end."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.billing import statements
from ccvportal.billing.models import BilledMonth, Item, Line, Statement
from ccvportal.billing.statement_lines import RENT_MONTH, Charge, members_in, rent_charges
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Rate
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on

OLDEST_FIX = timedelta(days=7)


@dataclass(frozen=True)
class Unbilled:
    """An agent's fees that are on no statement, by month. ``lacks_fix`` is a day whose FIX its rent needs."""

    lines: dict[date, list[Line]]
    lacks_fix: date | None = None

    def __bool__(self) -> bool:
        return bool(self.lines or self.lacks_fix)

    @property
    def amount(self) -> int:
        """Before VAT."""
        return sum(line.amount for lines in self.lines.values() for line in lines)


def _owes_rent(agent: Agent, month: date) -> bool:
    billed = Line.objects.filter(statement__agent=agent, statement__month=month, item=Item.RENT)
    return month.month == RENT_MONTH and agent in members_in(month) and not billed.exists()


def unbilled_of(agent: Agent, day: date) -> Unbilled:
    charges: dict[date, list[Charge]] = {
        month: statements.unbilled_charges(month) for month in statements.months_not_billed(day)
    }
    waiting = BilledMonth.objects.exclude(rent_waits_for=None).values_list("month", flat=True)
    lacks_fix = None
    for month in [each for each in (*waiting, *charges) if _owes_rent(agent, each)]:
        # One that leaves before January's last FIX is known pays at the latest.
        fix_day = business_calendar().last_of_month(month)
        days = (fix_day, fix_day) if day > fix_day else (day - OLDEST_FIX, day)
        if fix := Rate.objects.filter(name="FIX", date__range=days).order_by("date").last():
            charges.setdefault(month, []).extend(
                rent_charges(month, parameters_on(month), fix.date, fix.value)
            )
        else:
            lacks_fix = days[1]
    own = {
        month: [line for payer, line in charges[month] if payer == agent.pk and line.amount]
        for month in sorted(charges)
    }
    return Unbilled({month: lines for month, lines in own.items() if lines}, lacks_fix)


def bill_so_far(stamp: Stamp, agent: Agent) -> list[Statement]:
    """Bill all that can be priced, on one statement for each month. The caller holds the lock."""
    months = unbilled_of(agent, stamp.day).lines
    return [statements.write_statement(stamp, agent, month, lines) for month, lines in months.items()]


@article("801", "806")
@locked
def issue_closing_statement(stamp: Stamp, agent: Agent) -> list[Statement]:
    if not (unbilled := unbilled_of(agent, stamp.day)):
        raise Refusal("nothing_to_bill", _("Every fee of %(agent)s is already billed.") % {"agent": agent})
    if unbilled.lacks_fix:
        message = _("Its yearly rent needs the FIX of %(day)s. Load it first.")
        raise Refusal("rate_missing", message % {"day": unbilled.lacks_fix})
    return bill_so_far(stamp, agent)
