"""The position report and the statement of the funds (articles 411 and 441)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q

from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account
from ccvportal.ledger.models import Balance, Transfer
from guarantees.collateral.holdings import Holdings
from guarantees.margin.valuation import Valuation
from guarantees.models import Fund


@dataclass(frozen=True)
class Held:
    """``value`` is after the haircut, and ``share`` is that value's part of the agent's fund."""

    agent: str
    fund: str
    asset: str
    quantity: int | None
    mark: int | None
    haircut: int | None
    value: int
    share: float | None


@dataclass(frozen=True)
class Entry:
    """``change`` and ``balance`` are centavos or shares."""

    folio: int
    at: datetime
    agent: str
    fund: str
    concept: str
    reference: str
    asset: str
    change: int
    balance: int


def position_report(at: datetime, codes: list[str]) -> Iterator[Held]:
    holdings = Holdings(Valuation(at))
    for account in (Account(code, fund) for code in codes for fund in Fund.values):
        collateral, held = holdings.collateral(account), dict(holdings.of(account))
        whole = collateral.cash + collateral.securities
        if cash := held.pop(CASH, 0):
            yield Held(*account, CASH, None, None, None, cash, cash / whole)
        for key, quantity in held.items():
            pledge = holdings.pledge(key)
            value = pledge.value(quantity)
            yield Held(
                *account, key, quantity, pledge.mark, pledge.haircut, value, value / whole if whole else None
            )


def statement(codes: list[str], since: date | None) -> Iterator[Entry]:
    """Newest first. Each balance is worked back from today's, so read it in one snapshot."""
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
                    kind,
                    posting.concept,
                    posting.reference,
                    each.asset,
                    change,
                    after,
                )
