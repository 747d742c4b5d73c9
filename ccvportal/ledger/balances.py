"""Reading the books."""

from django.db.models import Q, QuerySet

from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.models import Balance, Transfer


def balance(account: Account, asset: str = CASH) -> int:
    rows = Balance.objects.filter(owner=account.owner, kind=account.kind, asset=asset)
    return rows.values_list("amount", flat=True).first() or 0


def holdings(account: Account) -> dict[str, int]:
    """What one account holds, by asset."""
    rows = Balance.objects.filter(owner=account.owner, kind=account.kind).exclude(amount=0)
    return dict(rows.values_list("asset", "amount"))


def balances_of(kind: Kind) -> dict[tuple[str, str], int]:
    """What every account of a kind holds, by owner and asset."""
    rows = Balance.objects.filter(kind=kind).exclude(amount=0)
    return {(owner, asset): amount for owner, asset, amount in rows.values_list("owner", "asset", "amount")}


def transfers_of(account: Account) -> QuerySet[Transfer]:
    out = Q(source_owner=account.owner, source_kind=account.kind)
    return Transfer.objects.filter(out | Q(target_owner=account.owner, target_kind=account.kind))
