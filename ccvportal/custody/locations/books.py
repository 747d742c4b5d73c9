"""The books, sorted into the CCV's accounts by what each is for."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db import connection
from django.db.models import Max, Q, QuerySet, Sum

from ccvportal.common import bulk
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.locations.rules import Flow, Place
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE, Kind
from ccvportal.ledger.balances import transfers_of
from ccvportal.ledger.models import Balance, Posting, Transfer

# What is on its way out lies in the account that its instruction names.
LEAVING = (Kind.OUTGOING, Kind.IN_TRANSIT, Kind.UNDELIVERED)
Assets = Collection[str] | None


def only(rows: QuerySet[Any, Any], assets: Assets, path: str = "asset") -> QuerySet[Any, Any]:
    if assets is None:
        return rows
    # PostgreSQL hashes a plain list. A subquery it may run through for each row, if it expects few of those.
    wanted = list(assets) if connection.vendor == "postgresql" else bulk.among(assets)
    return rows.filter(**{f"{path}__in": wanted})


def last_posting_by(moment: datetime) -> int:
    """The last posting of those stamped until then."""
    recent = Posting.objects.filter(date__gte=moment.date(), at__gt=moment).order_by("id")
    if (first_later := recent.values_list("pk", flat=True).first()) is not None:
        return first_later - 1
    return Posting.objects.aggregate(last=Max("pk"))["last"] or 0


def books_by_kind(last_posting: int | None = None, assets: Assets = None) -> Counter[tuple[Kind, str]]:
    """What every kind of account holds in each asset: now, or when that posting had been made."""
    held: Counter[tuple[Kind, str]] = Counter()
    for kind, asset, units in (
        only(Balance.objects.all(), assets).values_list("kind", "asset").annotate(Sum("amount"))
    ):
        held[Kind(kind), asset] = int(units)
    if last_posting is not None:
        later = only(Transfer.objects.filter(posting_id__gt=last_posting), assets)
        for source, target, asset, units in later.values_list("source_kind", "target_kind", "asset").annotate(
            Sum("amount")
        ):
            held[Kind(source), asset] += int(units)
            held[Kind(target), asset] -= int(units)
    return Counter({key: units for key, units in held.items() if units and key[0] != Kind.OUTSIDE})


def books_by_account(
    own: OwnAccounts, moment: datetime, last_posting: int, assets: Assets = None
) -> Counter[Place]:
    """Where the assets lay at that moment, if each was in the account of its purpose."""
    held: Counter[Place] = Counter()
    for (kind, asset), units in books_by_kind(last_posting, assets).items():
        held[own.number_for(kind, asset), asset] += units
    ended_later = Q(ended_at__gt=moment) | Q(ended_at=moment, events__posting_id__gt=last_posting)
    leaving = Instruction.objects.filter(Q(ended_at=None) | ended_later, written_at__lte=moment)
    leaving = leaving.exclude(kind__in=OWN_KINDS).exclude(posting_id__gt=last_posting).distinct()
    for row in only(leaving, assets):
        units = row.amount if row.ended_at else row.in_transit
        held[own.number_for(row.transit_account.kind, row.asset), row.asset] -= units
        held[own.stored(row.from_account, row.asset), row.asset] += units
    return held


def outside_flows(own: OwnAccounts, after_posting: int, assets: Assets = None, **lookup: Any) -> list[Flow]:
    """What later postings brought in or took out, by posting, account and asset."""
    rows = only(transfers_of(OUTSIDE).filter(posting_id__gt=after_posting, **lookup), assets)
    columns = ("posting", "posting__at", "posting__reference", "source_kind", "target_kind", "asset")
    return [
        Flow(posting, at, own.number_for(source, asset), asset, -int(units), reference)
        if target == Kind.OUTSIDE
        else Flow(posting, at, own.number_for(target, asset), asset, int(units), reference)
        for posting, at, reference, source, target, asset, units in rows.values_list(*columns)
        .annotate(Sum("amount"))
        .order_by("posting")
    ]
