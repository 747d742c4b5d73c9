"""Where the CCV's cash and shares lie."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from django.db.models import Sum

from ccvportal.common.money import CASH
from ccvportal.custody.accounts.own import SHARES, OwnAccounts
from ccvportal.custody.accounts.rules import Purpose, purpose_of
from ccvportal.custody.expectations.queries import awaited
from ccvportal.custody.instructions.queries import IN_TRANSIT, held_by_account
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.locations.books import LEAVING, Assets, books_by_kind, only
from ccvportal.custody.locations.entries import news
from ccvportal.custody.locations.rules import Place
from ccvportal.custody.models import AccountHolding, Instruction


@dataclass
class Location:
    """One asset in one account. ``lying`` is what the depository should say that it holds."""

    account: str
    asset: str
    books: int = 0
    leaving: int = 0
    expected: int = 0
    lying: int = 0
    # The net of the CCV's own transfers into it that are instructed and not confirmed.
    coming: int = 0
    # The part of the books, less what is expected, that is the settlement account's own.
    for_settlement: int = 0
    purposes: Sequence[Purpose] = ()

    @property
    def wanted(self) -> int:
        """What would lie here if nothing were left to move between the CCV's accounts."""
        return self.books + self.leaving - self.expected

    @property
    def elsewhere(self) -> int:
        """What lies in the CCV's other accounts for this one; below zero, what it holds for them."""
        return self.wanted - self.lying


def summed_holdings(own: OwnAccounts, assets: Assets = None) -> Counter[Place]:
    """What lies in each account, as of the last time that the record caught up with the books."""
    held: Counter[Place] = Counter()
    rows = only(AccountHolding.objects.exclude(amount=0), assets)
    for account, asset, units in rows.values_list("account", "asset", "amount"):
        held[own.stored(account, asset), asset] += units
    return held


def lying(own: OwnAccounts, assets: Assets = None) -> Counter[Place] | None:
    """What lies in each account now, by our record; or None with the link assumed."""
    if (new := news(own.day)) is None:
        return None
    held = summed_holdings(own, assets)
    for (account, asset), change in new.changes().items():
        if assets is None or asset in assets:
            held[own.stored(account, asset), asset] += change
    return held


def locate(own: OwnAccounts, held: Counter[Place] | None, assets: Assets = None) -> list[Location]:
    """Set what is ``held`` in each account beside the books. With no record, everything is in its place."""
    figures: dict[Place, dict[str, Any]] = defaultdict(lambda: defaultdict(int))
    parts = [("books", 1, books_by_kind(assets=assets)), ("expected", -1, awaited())]
    for name, sign, amounts in parts:
        for (kind, asset), units in amounts.items():
            if (assets is None or asset in assets) and (name == "expected" or kind not in LEAVING):
                place = figures[own.number_for(kind, asset), asset]
                place[name] += int(units)
                place["for_settlement"] += sign * int(units) * (purpose_of(kind) == Purpose.SETTLEMENT)
    for (account, asset), units in held_by_account().items():
        if assets is None or asset in assets:
            figures[own.stored(account, asset), asset]["leaving"] += units
    under_way = only(Instruction.objects.filter(ended_at=None, kind__in=OWN_KINDS), assets)
    for source, target, asset, units in under_way.values_list("from_account", "account", "asset").annotate(
        units=Sum(IN_TRANSIT)
    ):
        figures[own.stored(source, asset), asset]["coming"] -= int(units)
        figures[own.stored(target, asset), asset]["coming"] += int(units)
    for key, units in (held or {}).items():
        figures[key]["lying"] = units
    rows = [Location(*key, **amounts) for key, amounts in figures.items() if any(amounts.values())]
    for row in rows if held is None else ():
        row.lying = row.wanted
    return sorted(rows, key=lambda row: (row.asset != CASH, row.asset, row.account))


def locations(today: date) -> list[Location]:
    """Every asset in every account of the CCV's, as of now."""
    own = OwnAccounts(today)
    rows, purposes = locate(own, lying(own)), cache(own.purposes)
    for row in rows:
        row.purposes = purposes(row.account, CASH if row.asset == CASH else SHARES)
    return rows
