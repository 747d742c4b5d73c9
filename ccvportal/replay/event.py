"""One row of ``events.csv``, as an action reads it."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, to_centavos
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security

Cell = TypeVar("Cell")


def needed(value: Cell | None, column: str) -> Cell:
    if value is None or value == "":
        raise Refusal(
            "missing_value", _("This action needs a value in the column %(column)s.") % {"column": column}
        )
    return value


@dataclass(frozen=True)
class Event:
    """One row of the events. A property refuses the row when the cell that it reads is empty."""

    stamp: Stamp
    row: int
    action: str
    maybe_agent: Agent | None
    maybe_security: Security | None
    maybe_quantity: int | None
    maybe_amount: Decimal | None
    maybe_reference: str | None

    @property
    def key(self) -> str:
        return f"event/{self.row}"

    @property
    def agent(self) -> Agent:
        return needed(self.maybe_agent, "agent")

    @property
    def security(self) -> Security:
        return needed(self.maybe_security, "security")

    @property
    def quantity(self) -> int:
        return needed(self.maybe_quantity, "quantity")

    @property
    def amount(self) -> Decimal:
        return needed(self.maybe_amount, "amount")

    @property
    def reference(self) -> str:
        return needed(self.maybe_reference, "reference")

    @property
    def centavos(self) -> int:
        try:
            return to_centavos(self.amount)
        except ValueError:
            raise Refusal("bad_amount", _("An amount of cash has at most two decimals.")) from None

    @property
    def holding(self) -> tuple[str, int]:
        """The asset and how much of it: shares if a security is named, else cash."""
        return (self.security.key, self.quantity) if self.maybe_security else (CASH, self.centavos)
