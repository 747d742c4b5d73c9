"""What each agent still owes on its statements. Payments go to the oldest first."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db.models import Sum

from ccvportal.agents.models import Agent
from ccvportal.billing.models import Payment, Statement
from ccvportal.billing.rules import unpaid_parts
from ccvportal.common.clock import instant


def net_totals(statements: Sequence[Statement]) -> list[int]:
    """Each statement's total with its notes, which themselves count as nothing."""
    notes: Counter[int | None] = Counter()
    for row in statements:
        notes[row.corrects_id] += row.total
    return [0 if row.corrects_id else row.total + notes[row.pk] for row in statements]


@dataclass(frozen=True)
class Account:
    """One agent's statements on a day, oldest first, each with what is unpaid of it.

    ``totals`` has each one's total, net of the notes that correct it.
    """

    day: date
    unpaid: dict[Statement, int]
    paid: int
    totals: dict[Statement, int] = field(default_factory=dict)

    @classmethod
    def of(cls, day: date, statements: Sequence[Statement], paid: int) -> "Account":
        """A note that is not saved yet counts in its statement, and is not listed."""
        totals = {row: net for row, net in zip(statements, net_totals(statements), strict=True) if row.pk}
        unpaid = dict(zip(totals, unpaid_parts(list(totals.values()), paid), strict=True))
        return cls(day, unpaid, paid, totals)

    @property
    def balance(self) -> int:
        """What the agent owes in all. It is negative when the agent has paid in advance."""
        return sum(statement.total for statement in self.unpaid) - self.paid

    @property
    def overdue(self) -> dict[Statement, int]:
        return {row: left for row, left in self.unpaid.items() if left and row.due_on < self.day}

    @property
    def overdue_dates(self) -> list[date]:
        """The due dates of this account's overdue statements, one for each calendar month."""
        by_month: dict[date, date] = {}
        for statement in self.overdue:
            by_month.setdefault(statement.month, statement.due_on)
        return sorted(by_month.values())


def accounts_on(day: date, agent: Agent | None = None) -> defaultdict[int, Account]:
    """Each agent's account by its id. One that was never billed and never paid has an empty account."""
    whose = {"agent": agent} if agent else {}
    statements = defaultdict(list)
    issued = Statement.objects.filter(issued_at__lt=instant(day + timedelta(days=1)), **whose)
    for statement in issued.select_related("agent").order_by("id"):
        statements[statement.agent_id].append(statement)
    payments = Payment.objects.filter(paid_on__lte=day, **whose)
    paid = dict(payments.values_list("agent_id").annotate(total=Sum("amount")))
    accounts: defaultdict[int, Account] = defaultdict(lambda: Account(day, {}, 0))
    for agent_id in statements.keys() | paid.keys():
        accounts[agent_id] = Account.of(day, statements[agent_id], int(paid.get(agent_id, 0)))
    return accounts


def account_of(agent: Agent, day: date) -> Account:
    return accounts_on(day, agent)[agent.pk]


def overdue_dates(day: date) -> dict[int, list[date]]:
    """By agent id, the due date of each month that is overdue and unpaid on that day, oldest first."""
    return {agent: account.overdue_dates for agent, account in accounts_on(day).items() if account.overdue}
