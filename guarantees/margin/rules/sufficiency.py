"""Whether an agent's collateral is enough, and what it may take out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import ceil

from ccvportal.common.articles import article
from ccvportal.common.money import share_out


@dataclass(frozen=True)
class Collateral:
    """What an agent has in one fund. `securities` is their value less haircuts, before the cap."""

    cash: int = 0
    securities: int = 0
    cap: Fraction = Fraction(1)

    @property
    @article("407.II")
    def counted_securities(self) -> int:
        """The value of securities that counts: no more than `cap` of the cash and securities counted."""
        if self.cap >= 1:
            return self.securities
        return min(self.securities, int(self.cash * self.cap / (1 - self.cap)))

    @property
    def total(self) -> int:
        return self.cash + self.counted_securities

    def cash_needed(self, requirement: int) -> int:
        """The least cash with which these securities would meet a requirement."""
        return max(0, requirement - self.securities, ceil(requirement * (1 - self.cap)))

    def plus(self, cash: int = 0, securities: int = 0) -> "Collateral":
        return replace(self, cash=self.cash + cash, securities=self.securities + securities)


@dataclass(frozen=True)
class AccountRisk:
    """The risk of one position account, and whether its clearing agent answers for it."""

    account: int
    agent: int
    clearing_agent: int
    ordinary: int
    extraordinary: int
    answered: bool = False


@dataclass(frozen=True)
class Standing:
    """One agent's requirements against its collateral, in centavos."""

    minimum: int = 0
    own_ordinary: int = 0
    own_extraordinary: int = 0
    answered_ordinary: int = 0
    answered_extraordinary: int = 0
    contributions: Collateral = field(default_factory=Collateral)
    fund_requirement: int = 0
    clearing_fund: Collateral = field(default_factory=Collateral)
    restitution: int = 0
    unpaid_charges: int = 0

    @property
    def ordinary(self) -> int:
        return self.own_ordinary + self.answered_ordinary

    @property
    def extraordinary(self) -> int:
        return self.own_extraordinary + self.answered_extraordinary

    @property
    @article("325", "416")
    def requirement(self) -> int:
        return max(self.minimum, self.ordinary) + self.extraordinary

    @property
    @article("421")
    def extraordinary_shortfall(self) -> int:
        """The cash lacking for late obligations. Only cash covers them, and it covers them first."""
        return max(0, self.extraordinary - self.contributions.cash)

    @property
    @article("417", "420.III")
    def ordinary_shortfall(self) -> int:
        left = self.contributions.total - min(self.extraordinary, self.contributions.cash)
        return max(0, max(self.minimum, self.ordinary) - left)

    @property
    def shortfall(self) -> int:
        return self.extraordinary_shortfall + self.ordinary_shortfall

    @property
    def excess(self) -> int:
        return 0 if self.shortfall else self.contributions.total - self.requirement

    @property
    def cash_excess(self) -> int:
        """The cash that could leave with the requirement still met."""
        needed = max(self.extraordinary, self.contributions.cash_needed(self.requirement))
        return max(0, self.contributions.cash - needed)

    @property
    def fund_shortfall(self) -> int:
        """What the clearing fund lacks, apart from any restitution, which has a call of its own."""
        return max(0, self.fund_requirement - self.clearing_fund.total - self.restitution)

    @property
    def fund_excess(self) -> int:
        return max(0, self.clearing_fund.total - self.fund_requirement)

    @property
    def fund_cash_excess(self) -> int:
        return max(0, self.clearing_fund.cash - self.clearing_fund.cash_needed(self.fund_requirement))

    @property
    @article("425", "440")
    def adjustment(self) -> int:
        """The cash to move from the clearing fund to contributions, or the other way if negative."""
        if self.shortfall:
            return min(self.shortfall, self.fund_cash_excess)
        return -min(self.fund_shortfall, self.cash_excess)

    def adjusted(self) -> "Standing":
        return self.plus(cash=self.adjustment).plus(cash=-self.adjustment, clearing_fund=True)

    def plus(self, cash: int = 0, securities: int = 0, *, clearing_fund: bool = False) -> "Standing":
        if clearing_fund:
            return replace(self, clearing_fund=self.clearing_fund.plus(cash, securities))
        return replace(self, contributions=self.contributions.plus(cash, securities))

    @article("412.I", "424", "434")
    def is_sound(self, *, clearing_fund: bool) -> bool:
        """Whether a withdrawal may leave the agent standing like this.

        Contributions must not be short, whichever fund it comes from. That fund must still meet its own
        requirement, and enough excess must stay to pay the charges that are not yet collected.
        """
        if self.shortfall:
            return False
        if clearing_fund:
            enough = self.clearing_fund.total >= self.fund_requirement
            return enough and self.excess + self.fund_excess >= self.unpaid_charges
        return self.excess >= self.unpaid_charges

    @article("412.II")
    def withdrawable_cash(self, *, clearing_fund: bool = False) -> int:
        """The most cash that can be withdrawn: no more than the fund holds, with the agent still sound."""
        held = self.clearing_fund if clearing_fund else self.contributions
        return largest(
            held.cash,
            lambda cash: self.plus(-cash, clearing_fund=clearing_fund).is_sound(clearing_fund=clearing_fund),
        )

    @article("412.II")
    def withdrawable_shares(
        self, held: int, value: Callable[[int], int], *, clearing_fund: bool = False
    ) -> int:
        """The most shares that can be withdrawn. ``value`` says what a number of them count for."""

        def allowed(shares: int) -> bool:
            after = self.plus(securities=value(held - shares) - value(held), clearing_fund=clearing_fund)
            return after.is_sound(clearing_fund=clearing_fund)

        return largest(held, allowed)


def largest(most: int, allowed: Callable[[int], bool]) -> int:
    """The largest amount up to `most` that is allowed, or zero. Whatever is allowed, less must be too."""
    low, high = 0, most
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if allowed(middle) else (low, middle - 1)
    return low


@article("331")
def uncovered_parts(
    accounts: list[AccountRisk], contributions: Collateral, codes: Mapping[int, str]
) -> dict[int, tuple[int, int]]:
    """What each clearing agent answers for, ordinary and extraordinary, of one agent's accounts.

    That is what the agent's own contributions leave uncovered, up to the risk of the accounts answered
    for, and shared by that risk.
    """
    own = Standing(
        own_ordinary=sum(account.ordinary for account in accounts),
        own_extraordinary=sum(account.extraordinary for account in accounts),
        contributions=contributions,
    )
    answered = {(codes[each.clearing_agent], each.clearing_agent): each for each in accounts if each.answered}
    ordinary = _shared(own.ordinary_shortfall, {key: each.ordinary for key, each in answered.items()})
    late = _shared(own.extraordinary_shortfall, {key: each.extraordinary for key, each in answered.items()})
    return {key[1]: (ordinary[key], late[key]) for key in answered}


def _shared(uncovered: int, risks: dict[tuple[str, int], int]) -> dict[tuple[str, int], int]:
    return risks if uncovered >= sum(risks.values()) else share_out(uncovered, risks)
