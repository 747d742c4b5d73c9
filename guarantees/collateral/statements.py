"""The position report and the statement of the funds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import product

from django.db.models import Q

from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.ledger.models import Balance, Transfer
from guarantees.collateral.holdings import Holdings
from guarantees.margin.valuation import Valuation
from guarantees.models import Fund


@dataclass(frozen=True)
class CollateralPosition:
    """One asset in an agent's fund. ``value`` is after the haircut, and ``share`` is its part of the fund."""

    agent: str
    fund: Fund
    asset: str
    quantity: int | None
    mark: int | None
    haircut: int | None
    value: int
    share: float | None


@dataclass(frozen=True)
class Entry:
    """One line of a fund's statement. ``change`` and ``balance`` are centavos or shares."""

    folio: int
    at: datetime
    agent: str
    fund: Fund
    concept: str
    reference: str
    asset: str
    change: int
    balance: int


@article("411", "441.I")
def position_report(at: datetime, codes: list[str]) -> Iterator[CollateralPosition]:
    holdings = Holdings(Valuation(at))
    for code, fund in product(codes, Fund):
        account = fund.account(code)
        collateral, held = holdings.collateral(account), dict(holdings.of(account))
        whole = collateral.cash + collateral.securities
        if cash := held.pop(CASH, 0):
            yield CollateralPosition(code, fund, CASH, None, None, None, cash, cash / whole)
        for key, quantity in held.items():
            pledge = holdings.pledge(key)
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
            )


@article("411", "441.II")
def statement(codes: list[str], since: date | None) -> Iterator[Entry]:
    """The funds' movements, newest first. Balances are worked back from today's, so read in one snapshot."""
    rows = Balance.objects.filter(kind__in=Fund.values, owner__in=codes)
    balances = Counter({(row.owner, row.kind, row.asset): row.amount for row in rows})
    out = Q(source_kind__in=Fund.values, source_owner__in=codes)
    transfers = Transfer.objects.filter(out | Q(target_kind__in=Fund.values, target_owner__in=codes))
    transfers = transfers.filter(posting__date__gte=since) if since else transfers
    for each in transfers.select_related("posting").order_by("-posting_id", "-id").iterator():
        posting = each.posting
        for owner, kind, change in [
            (each.target_owner, each.target_kind, each.amount),
            (each.source_owner, each.source_kind, -each.amount),
        ]:
            if owner in codes and kind in Fund.values:
                after = balances[owner, kind, each.asset]
                balances[owner, kind, each.asset] -= change
                yield Entry(
                    posting.pk,
                    posting.at,
                    owner,
                    Fund(kind),
                    posting.concept,
                    posting.reference,
                    each.asset,
                    change,
                    after,
                )
