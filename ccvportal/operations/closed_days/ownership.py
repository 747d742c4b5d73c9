"""Which rows of a day's reports an agent may read."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ccvportal.agents.models import Agent, PositionAccount, Sponsorship
from ccvportal.common import clock


class Owners(NamedTuple):
    """The columns that name whose a row is. With ``sponsors``, that agent's clearing agents read it too."""

    columns: tuple[str, ...]
    sponsors: bool = False


# So a clearing agent never learns what its non-clearing agent clears elsewhere.
BY_ACCOUNT = Owners(("agent", "clearing_agent"))
# A report that is not here is for staff alone.
OWNERS = {
    "trades": BY_ACCOUNT,
    "netting": BY_ACCOUNT,
    "settled": BY_ACCOUNT,
    "open": BY_ACCOUNT,
    "penalties": BY_ACCOUNT,
    "cash_settlement_parties": BY_ACCOUNT,
    "balances": Owners(("owner",), sponsors=True),
    "requirements": Owners(("agent",), sponsors=True),
    "calls": Owners(("agent",), sponsors=True),
    "suspensions": Owners(("agent",), sponsors=True),
    "loans": Owners(("agent",)),
    "waterfall": Owners(("owner",)),
    "corporate_actions": Owners(("agent",)),
    "fees": Owners(("agent",)),
    "instructions": Owners(("agent",)),
}


@dataclass(frozen=True)
class Reader:
    """An agent, as it may read one day."""

    code: str
    sponsored: frozenset[str]
    accounts: list[int]

    @classmethod
    def of(cls, agent: Agent, day: date) -> "Reader":
        """A contract opens the days that it covered, and only for as long as it stands."""
        contracts = Sponsorship.objects.filter(clearing_agent=agent)
        then, now = (
            frozenset(contracts.in_force(when).values_list("agent__code", flat=True))
            for when in (day, clock.today())
        )
        accounts = PositionAccount.objects.involving(agent)
        return cls(agent.code, then & now, list(accounts.values_list("pk", flat=True)))

    def codes(self, owners: Owners) -> frozenset[str]:
        return self.sponsored | {self.code} if owners.sponsors else frozenset({self.code})
