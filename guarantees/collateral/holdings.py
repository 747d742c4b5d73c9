"""What agents have in the funds, and what it counts for."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from django.utils.functional import cached_property

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.compiled import all_rows
from ccvportal.common.money import CASH, MILLION, PRICE_UNITS_PER_CENTAVO, divide
from ccvportal.ledger.accounts import Account
from ccvportal.ledger.balances import balances_by_account
from ccvportal.market.models import Security
from ccvportal.market.securities import haircuts_on
from guarantees.clearing_fund.rules import net_of_advance
from guarantees.margin.rules.add_ons import own_group_haircut
from guarantees.margin.rules.sufficiency import Collateral
from guarantees.margin.valuation import Valuation
from guarantees.models import Fund, ShareAdvance


@dataclass(frozen=True)
class Pledge:
    """A security as collateral. With no haircut it is not eligible, and with no mark it has no value."""

    mark: int | None
    haircut: int | None

    def value(self, quantity: int) -> int:
        if self.mark is None or self.haircut is None:
            return 0
        return divide(quantity * self.mark * (MILLION - self.haircut), MILLION * PRICE_UNITS_PER_CENTAVO)


class Holdings:
    """Every agent's balances in both funds, or one agent's, as they were when this object was made."""

    def __init__(self, valuation: Valuation, owner: str | None = None) -> None:
        self.valuation = valuation
        self._balances: dict[Account, dict[str, int]] = defaultdict(dict)
        self._pledges: dict[str, Pledge] = {}
        self._ids: dict[str, int] = {}
        found = balances_by_account(Fund.values, [owner] if owner else None, with_empty=False)
        for (code, fund), held in sorted(found.items()):
            if amounts := {asset: amount for asset, (amount, _pk) in sorted(held.items()) if amount}:
                self._balances[Fund(fund).account(code)] = amounts
        self._owed = {Fund.CLEARING_FUND.account(code): n for code, n in ShareAdvance.objects.owed().items()}
        self._look_up({asset for held in self._balances.values() for asset in held} - {CASH})

    @cached_property
    def _haircuts(self) -> dict[int, int]:
        return haircuts_on(self.valuation.parameters.day)

    def _look_up(self, keys: set[str]) -> None:
        ids = dict(Security.objects.filter(key__in=keys).values_list("key", "id"))
        self._ids |= ids
        self.valuation.look_up(ids.values())
        for key, security in ids.items():
            self._pledges[key] = Pledge(self.valuation.prices.get(security), self._haircuts.get(security))

    def pledge(self, key: str, owner: str = "") -> Pledge:
        """A security as collateral. Given its owner's code, with the haircut on its own group's shares."""
        if key not in self._pledges:
            self._look_up({key})
        pledge, policy = self._pledges[key], self.valuation.policy
        if policy.wrong_way_haircut and self.is_own_group(key, owner):
            return Pledge(pledge.mark, own_group_haircut(pledge.haircut, policy))
        return pledge

    @cached_property
    def _agent_ids(self) -> dict[str, int]:
        return {agent.code: agent.pk for agent in all_rows(Agent)}

    def is_own_group(self, key: str, owner: str) -> bool:
        """Whether a security that has been looked up was issued by its owner's group."""
        pairs = self.valuation.basis.own_group
        return bool(pairs) and (self._agent_ids.get(owner), self._ids.get(key)) in pairs

    def of(self, account: Account) -> dict[str, int]:
        return self._balances[account]

    def add(self, account: Account, asset: str, amount: int) -> None:
        """Suppose that the account had this much more. Nothing is written."""
        self._balances[account][asset] = self._balances[account].get(asset, 0) + amount

    def owed(self, account: Account) -> int:
        """What a share owes the capital beyond its cash. While it owes any, its securities are blocked."""
        return max(0, self._owed.get(account, 0) - self.of(account).get(CASH, 0))

    def cap(self, fund: Fund) -> Fraction:
        """The largest share of a balance in that fund that securities may make up."""
        return self.valuation.parameters.ratio(f"{fund}_securities_cap")

    @article("402", "431")
    def collateral(self, account: Account) -> Collateral:
        held = self.of(account)
        securities = sum(self.pledge(key, account.owner).value(n) for key, n in held.items() if key != CASH)
        cash, securities = net_of_advance(held.get(CASH, 0), securities, self._owed.get(account, 0))
        return Collateral(cash, securities, self.cap(Fund(account.kind)))

    def gain(self, account: Account, asset: str, amount: int) -> int:
        """Suppose that the account had this much more, and return how much more it would count for."""
        before = self.collateral(account).total
        self.add(account, asset, amount)
        return self.collateral(account).total - before

    def suppose_haircut(self, key: str, haircut: int | None) -> None:
        self._pledges[key] = Pledge(self.pledge(key).mark, haircut)
