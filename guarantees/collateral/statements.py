"""The position report and the statement of the funds."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import product

from django.db.models import Q
from django.utils.functional import cached_property

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import instant
from ccvportal.common.money import CASH, cost, rounded
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.models import Balance, Posting, Transfer
from ccvportal.market.models import Security
from ccvportal.market.prices import marks, split_factor, splits_until
from ccvportal.market.securities import haircuts_on
from ccvportal.rulebook.parameters import parameters_on
from guarantees.collateral.headings import requirements_since
from guarantees.collateral.holdings import Holdings, Pledge
from guarantees.collateral.rules import Required, by_heading, changes
from guarantees.margin.add_on_basis import own_group_securities, policy_of
from guarantees.margin.rules.add_ons import own_group_haircut
from guarantees.margin.rules.sufficiency import Collateral
from guarantees.margin.valuation import Valuation
from guarantees.models import Fund
from guarantees.words import Heading


@dataclass(frozen=True)
class CollateralPosition:
    """One asset in an agent's fund. ``value`` is after the haircut, and ``share`` is its part of the fund.

    A share that owes the capital has that debt as negative cash, and its securities are ``blocked``.
    """

    agent: str
    fund: Fund
    asset: str
    quantity: int | None
    mark: int | None
    haircut: int | None
    value: int
    share: float | None
    blocked: bool = False

    @property
    def amount(self) -> int | None:
        """Its value before the haircut."""
        if self.quantity is None:
            return self.value
        return None if self.mark is None else cost(self.quantity, self.mark)


@dataclass(frozen=True)
class Entry:
    """One line of a fund's statement. ``change`` and ``balance`` are centavos or shares.

    ``value`` is the change in centavos, with securities at the price from which the day began. ``headings``
    has what it added to each heading, after haircuts.
    """

    folio: int
    at: datetime
    agent: str
    fund: Fund
    concept: str
    reference: str
    asset: str
    change: int
    balance: int
    value: int | None = None
    headings: dict[Heading, int] = field(default_factory=dict)


@article("411", "441.I")
def position_report(at: datetime, codes: list[str]) -> Iterator[CollateralPosition]:
    holdings = Holdings(Valuation(at))
    for code, fund in product(codes, Fund):
        account = fund.account(code)
        collateral, held = holdings.collateral(account), dict(holdings.of(account))
        whole = collateral.cash + collateral.securities
        owed = holdings.owed(account)
        if cash := held.pop(CASH, 0) - owed:
            yield CollateralPosition(
                code, fund, CASH, None, None, None, cash, cash / whole if whole else None
            )
        for key, quantity in held.items():
            pledge = holdings.pledge(key, code)
            value = pledge.value(quantity)
            yield CollateralPosition(
                code,
                fund,
                key,
                quantity,
                pledge.mark,
                pledge.haircut,
                value,
                value / whole if whole else None,
                blocked=bool(owed),
            )


class _PastValues:
    """What agents' holdings counted for, and what was required of them, on earlier days."""

    def __init__(self, codes: list[str], since: date | None, keys: set[str]) -> None:
        self._requirements = requirements_since(codes, since)
        self._ids = dict(Security.objects.filter(key__in=keys).values_list("key", "id"))
        self._pledges: dict[date, dict[str, Pledge]] = {}
        self._parameters = parameters_on(date.max)
        self._policy_on = cache(lambda day: policy_of(self._parameters.on(day)))

    def _opening_prices(self, day: date) -> dict[int, int]:
        """The marks from which a day began, which its own trades cannot change. With none, its last."""
        eve, splits = day - timedelta(days=1), splits_until(day)
        prices = {
            pk: rounded(mark.price * split_factor(splits.get(pk, []), eve))
            for pk, mark in marks(instant(eve, time.max), list(self._ids.values())).items()
        }
        if new := set(self._ids.values()) - prices.keys():
            prices |= {pk: mark.price for pk, mark in marks(instant(day, time.max), new).items()}
        return prices

    def pledge(self, day: date, key: str) -> Pledge:
        if day not in self._pledges:
            prices, haircuts = self._opening_prices(day), haircuts_on(day)
            self._pledges[day] = {
                key: Pledge(prices.get(pk), haircuts.get(pk)) for key, pk in self._ids.items()
            }
        return self._pledges[day][key]

    @cached_property
    def _own_group(self) -> set[tuple[str, int]]:
        codes = dict(Agent.objects.values_list("pk", "code"))
        return {(codes[agent], security) for agent, security in own_group_securities()}

    def _own_pledge(self, day: date, key: str, owner: str) -> Pledge:
        """The pledge with that day's haircut on its owner's own group, as the groups are now."""
        pledge, policy = self.pledge(day, key), self._policy_on(day)
        if policy.wrong_way_haircut and (owner, self._ids[key]) in self._own_group:
            return Pledge(pledge.mark, own_group_haircut(pledge.haircut, policy))
        return pledge

    def value(self, posting: Posting, asset: str, amount: int) -> int | None:
        """A change in centavos. A split changes the shares, and not what they are worth."""
        if asset == CASH:
            return amount
        mark = None if posting.concept == "split" else self.pledge(posting.date, asset).mark
        return None if mark is None else cost(amount, mark)

    def _required(self, code: str, posting: Posting) -> Required:
        # An adjustment between the funds is part of its determination, and comes before its figures.
        find, rows = (
            bisect_left if posting.concept == "fund_adjustment" else bisect_right,
            self._requirements[code],
        )
        if place := find(rows, posting.at, key=lambda row: row.at):
            return rows[place - 1].required
        return Required(self._parameters.on(posting.date).integer("minimum_contribution"), 0)

    def headings(self, posting: Posting, account: Account, held: Counter[str]) -> dict[Heading, Collateral]:
        """How an account that held these assets stood under its headings, at the time of a posting."""
        pledged = ((key, shares) for key, shares in held.items() if key != CASH and shares)
        securities = sum(self._own_pledge(posting.date, key, account.owner).value(n) for key, n in pledged)
        collateral = Collateral(held[CASH], securities)
        if account.kind == Kind.CLEARING_FUND:
            return {Heading.CLEARING_FUND: collateral}
        return by_heading(collateral, self._required(account.owner, posting))


def _concept(transfer: Transfer) -> str:
    """The waterfall's one posting also holds the capital's advance against a share's securities."""
    advance = (transfer.source_kind, transfer.target_kind) == (Kind.CAPITAL, Kind.CLEARING_FUND)
    return (
        "share_advance" if advance and transfer.posting.concept == "waterfall" else transfer.posting.concept
    )


@article("411", "441.II")
def statement(codes: list[str], since: date | None) -> Iterator[Entry]:
    """The funds' movements, newest first. Balances are worked back from today's, so read in one snapshot."""
    balances: dict[Account, Counter[str]] = defaultdict(Counter)
    for row in Balance.objects.filter(kind__in=Fund.values, owner__in=codes):
        balances[Fund(row.kind).account(row.owner)][row.asset] = row.amount
    out = Q(source_kind__in=Fund.values, source_owner__in=codes)
    transfers = Transfer.objects.filter(out | Q(target_kind__in=Fund.values, target_owner__in=codes))
    transfers = transfers.filter(posting__date__gte=since) if since else transfers
    keys = {*transfers.values_list("asset", flat=True), *(key for held in balances.values() for key in held)}
    past = _PastValues(codes, since, keys - {CASH})
    for each in transfers.select_related("posting").order_by("-posting_id", "-id").iterator():
        posting = each.posting
        for owner, kind, change in [
            (each.target_owner, each.target_kind, each.amount),
            (each.source_owner, each.source_kind, -each.amount),
        ]:
            if owner in codes and kind in Fund.values:
                account = Fund(kind).account(owner)
                held, value = balances[account], past.value(posting, each.asset, change)
                after = past.headings(posting, account, held)
                held[each.asset] -= change
                moved = {} if value is None else changes(past.headings(posting, account, held), after)
                yield Entry(
                    posting.pk,
                    posting.at,
                    owner,
                    Fund(kind),
                    _concept(each),
                    posting.reference,
                    each.asset,
                    change,
                    held[each.asset] + change,
                    value,
                    moved or {Heading.ORDINARY if kind == Fund.CONTRIBUTIONS else Heading.CLEARING_FUND: 0},
                )
