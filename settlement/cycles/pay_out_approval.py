"""When a pay-out needs a second person. It is a safeguard: article 353 asks for none."""

from dataclasses import dataclass

from django.db.models import F, Sum

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, cost
from ccvportal.custody.instructions.words import Kind
from ccvportal.custody.models import Instruction
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from ccvportal.rulebook.parameters import parameters_on
from guarantees.models import Call


@dataclass(frozen=True)
class PayOutCheck:
    """``days_total`` is in centavos and includes this pay-out. It is None if some shares have no price."""

    threshold: int | None
    days_total: int | None
    open_calls: list[Call]

    @property
    def is_large(self) -> bool:
        return self.threshold is not None and (self.days_total is None or self.days_total > self.threshold)

    @property
    def needs_second_person(self) -> bool:
        return self.is_large or (self.threshold is not None and bool(self.open_calls))


def _value(stamp: Stamp, holdings: dict[str, int]) -> int | None:
    total = holdings.pop(CASH, 0)
    ids = dict(Security.objects.filter(key__in=holdings).values_list("key", "pk"))
    prices = marks(stamp.at, list(ids.values())) if ids else {}
    if any(ids.get(key) not in prices for key in holdings):
        return None
    return total + sum(cost(shares, prices[ids[key]].price) for key, shares in holdings.items())


def check_pay_out(stamp: Stamp, owner: Agent, payee: Agent, asset: str, amount: int) -> PayOutCheck:
    """Judge a pay-out with the others of its account that day, so that dividing one gains nothing."""
    earlier = Instruction.objects.filter(kind=Kind.PAY_OUT, date=stamp.day, source_owner=owner.code)
    sums = earlier.values_list("asset").annotate(gone=Sum(F("amount") - F("returned")))
    holdings = {key: int(gone) for key, gone in sums if gone}
    holdings[asset] = holdings.get(asset, 0) + amount
    calls = Call.objects.open().filter(agent__in={owner, payee}).select_related("agent").order_by("folio")
    threshold = parameters_on(stamp.day).value("pay_out_approval_above")
    return PayOutCheck(threshold, _value(stamp, holdings), list(calls))
