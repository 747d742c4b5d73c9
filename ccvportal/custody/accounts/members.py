"""Members' registered accounts: where the CCV pays and delivers, and whose an account is (304, 306)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.rules import number_key
from ccvportal.custody.models import DepositoryAccounts


@dataclass(frozen=True)
class AccountsRegistered(Fact):
    """An agent has given notice of its accounts. They may hold only from a later day."""

    agent: str


@compiled
def _notices() -> QuerySet[DepositoryAccounts]:
    return DepositoryAccounts.objects.select_related("agent").order_by("id")


@compiled
def _numbers() -> QuerySet[DepositoryAccounts, tuple[int, str, str, str]]:
    return DepositoryAccounts.objects.values_list(
        "agent", "cash_account", "securities_account", "guarantee_account"
    )


def _notices_naming(numbers: Iterable[str]) -> list[DepositoryAccounts]:
    keys = set(map(number_key, numbers))
    agents = {row[0] for row in _numbers() if not keys.isdisjoint(map(number_key, row[1:]))}
    return list(DepositoryAccounts.objects.filter(agent__in=agents).select_related("agent").order_by("id"))


def numbers_of(row: DepositoryAccounts) -> set[str]:
    """The keys of a notice's account numbers."""
    return {number_key(n) for n in (row.cash_account, row.securities_account, row.guarantee_account) if n}


@article("304", "306")
class MemberAccounts:
    """Every agent's accounts on one day, read in one query. Agents are named by their codes."""

    def __init__(self, day: date, numbers: Iterable[str] | None = None) -> None:
        """With ``numbers``, it has only the agents that ever gave notice of one of them."""
        self.day, self.notices = day, _notices() if numbers is None else _notices_naming(numbers)
        self.in_force = {row.agent.code: row for row in self.notices if row.starts_on <= day}
        self._owners: dict[str, set[str]] = {}
        for code, row in self.in_force.items():
            for key in numbers_of(row):
                self._owners.setdefault(key, set()).add(code)

    def number(self, agent: str, asset: str) -> str:
        """Where that agent receives cash, or a security. It is empty if none is on file."""
        row = self.in_force.get(agent)
        return "" if row is None else row.cash_account if asset == CASH else row.securities_account

    def owner(self, number: str) -> str | None:
        """The agent whose cash, securities or guarantee account that is, however it is written.

        A number that two agents have on file is the one's that is still a member, or else nobody's.
        """
        owners = self._owners.get(number_key(number), set())
        if len(owners) > 1:
            owners = {code for code in owners if not self._has_left(self.in_force[code].agent)}
        return next(iter(owners)) if len(owners) == 1 else None

    def holders(self, keys: Iterable[str]) -> set[str]:
        """The agents that have not left, and use one of these numbers or have given notice that they will."""
        wanted = set(keys)
        return {
            row.agent.code
            for place, row in enumerate(self.notices)
            if numbers_of(row) & wanted and not self._has_left(row.agent) and not self._replaced(place)
        }

    def _has_left(self, agent: Agent) -> bool:
        return agent.ends_on is not None and agent.ends_on <= self.day

    def _replaced(self, place: int) -> bool:
        row = self.notices[place]
        first_day = max(row.starts_on, self.day)
        later = self.notices[place + 1 :]
        return any(other.agent_id == row.agent_id and other.starts_on <= first_day for other in later)


def members_without_accounts(day: date) -> QuerySet[Agent]:
    """The members that cannot be paid or delivered to on that day."""
    return Agent.objects.members_on(day).exclude(depository_accounts__starts_on__lte=day)
