"""What the messages share: whose they are, and how parties, securities and amounts are named."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from typing import Any

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.money import CASH, pesos
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso20022 import orders
from ccvportal.interchange.formats.iso20022.trees import TEXT, Tree
from ccvportal.market.models import Security

ONE_PAGE = {"PgNb": "1", "LastPgInd": "true"}
DEPOSITORY = {"NmAndAdr": {"Nm": "Indeval"}}
# A side that no clearing agent answers for yet.
UNASSIGNED = "UNASSIGNED"
ID_LENGTH = orders.ID_LENGTH


@dataclass(frozen=True)
class Audience:
    """Ids of what may be seen, or None for all: position accounts, agents' margin, and agents' own assets."""

    accounts: Collection[int] | None = None
    agents: Collection[int] | None = None
    owners: Collection[int] | None = None
    sponsor: Agent | None = None
    """The clearing agent that is asking. It is not told who else clears for its non-clearing agents."""

    @property
    def position_accounts(self) -> list[int] | None:
        """``accounts``, as the queries of positions take them."""
        return None if self.accounts is None else list(self.accounts)


@dataclass(frozen=True)
class Series:
    """One agent's messages of one kind and day. ``documents`` reads nothing from the database."""

    agent: Agent | None
    """None for the CCV's own instructions."""
    count: int
    documents: Callable[[], Iterator[bytes]]
    clearing_agent: Agent | None = None

    @classmethod
    def of_account(
        cls, account: PositionAccount, count: int, documents: Callable[[], Iterator[bytes]]
    ) -> "Series":
        return cls(account.agent, count, documents, account.clearing_agent if is_client(account) else None)


def among(rows: Any, path: str, ids: Collection[int] | None) -> Any:
    return rows if ids is None else rows.filter(**{f"{path}__in": ids})


def accounts_in(audience: Audience) -> dict[int, PositionAccount]:
    rows = PositionAccount.objects.select_related("agent", "clearing_agent").order_by("agent__code", "pk")
    return {row.pk: row for row in among(rows, "pk", audience.accounts)}


def all_securities() -> dict[int, Security]:
    return Security.objects.only("key", "isin").in_bulk()


def identifier(prefix: str, day: date, *natural_key: object) -> str:
    """The same for the same thing, whenever it is asked for."""
    return f"{prefix}{day:%Y%m%d}{sha256(repr(natural_key).encode()).hexdigest()[:20].upper()}"


def party(agent: Agent | None) -> Tree:
    """By the CCV's own code, which every agent has."""
    return {"PrtryId": {"Id": agent.code if agent else UNASSIGNED, "Issr": CCV}}


def is_client(account: PositionAccount) -> bool:
    return account.agent_id != account.clearing_agent_id


def clearing_account(account: PositionAccount) -> Tree:
    return {"Id": account.agent.code, "Tp": "CLIE" if is_client(account) else "HOUS"}


def non_clearing_member(account: PositionAccount) -> Tree | None:
    return {"Id": party(account.agent)} if is_client(account) else None


def instrument(security: Security) -> Tree:
    return orders.instrument(security.key, security.isin)


def in_pesos(figure: str) -> Tree:
    return {"@Ccy": CASH, TEXT: figure}


def amount(centavos: int) -> Tree:
    return in_pesos(pesos(abs(centavos)))


def signed_amount(centavos: int) -> Tree:
    """Positive is the agent's to collect."""
    return {"Amt": amount(centavos), "CdtDbtInd": "DBIT" if centavos < 0 else "CRDT"}


def direction(shares: int) -> str:
    """Positive is the agent's to receive."""
    return "DELI" if shares < 0 else "RECE"
