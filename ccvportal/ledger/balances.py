"""Reading the books."""

from collections import defaultdict
from collections.abc import Collection

from django.db.models import Q, QuerySet

from ccvportal.common.kept import is_keeping, kept
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.models import Balance, Transfer

# By an account's owner and kind, and then by asset: the balance, and the id of its row.
ByAccount = dict[tuple[str, str], dict[str, tuple[int, int]]]
# For more assets than this, reading accounts whole is quicker than naming each asset.
FEW_ASSETS = 200


def balance(account: Account, asset: str = CASH) -> int:
    rows = Balance.objects.filter(owner=account.owner, kind=account.kind, asset=asset)
    return rows.values_list("amount", flat=True).first() or 0


def holdings(account: Account) -> dict[str, int]:
    """What one account holds, by asset."""
    rows = Balance.objects.filter(owner=account.owner, kind=account.kind).exclude(amount=0)
    return dict(rows.values_list("asset", "amount"))


def _by_account(rows: QuerySet[Balance]) -> ByAccount:
    found: ByAccount = defaultdict(dict)
    for owner, kind, asset, amount, pk in rows.values_list("owner", "kind", "asset", "amount", "pk"):
        found[owner, kind][asset] = amount, pk
    return dict(found)


def balances_by_account(
    kinds: Collection[str],
    owners: Collection[str] | None = None,
    assets: Collection[str] | None = None,
    *,
    with_empty: bool = True,
) -> ByAccount:
    """The balances of the accounts of these kinds and owners. They must not be changed.

    The other arguments say which of them are needed, and more than those may come.
    """
    known = kept(Balance)
    if not known and is_keeping() and assets is not None and len(assets) > FEW_ASSETS:
        known |= _by_account(Balance.objects.all())
    if known:
        wanted = (each for each in known if each[1] in kinds and (owners is None or each[0] in owners))
        return {account: known[account] for account in wanted}
    rows = Balance.objects.filter(kind__in=kinds)
    rows = rows if owners is None else rows.filter(owner__in=owners)
    rows = rows if assets is None or len(assets) > FEW_ASSETS else rows.filter(asset__in=assets)
    return _by_account(rows if with_empty else rows.exclude(amount=0))


def balances_of(kind: Kind) -> dict[tuple[str, str], int]:
    """What every account of a kind holds, by owner and asset."""
    accounts = balances_by_account([kind], with_empty=False).items()
    return {(owner, asset): n for (owner, _kind), held in accounts for asset, (n, _pk) in held.items() if n}


def transfers_of(account: Account) -> QuerySet[Transfer]:
    out = Q(source_owner=account.owner, source_kind=account.kind)
    return Transfer.objects.filter(out | Q(target_owner=account.owner, target_kind=account.kind))
