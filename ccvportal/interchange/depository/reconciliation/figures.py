"""The figures of a day's certificate."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q, Sum

from ccvportal.common.money import CASH
from ccvportal.common.words import Word, pgettext_noop
from ccvportal.custody.instructions.words import OWN_KINDS, Happening
from ccvportal.custody.locations.books import LEAVING, books_by_kind
from ccvportal.custody.models import Expectation, Instruction
from ccvportal.interchange.depository.reconciliation.comparison import Comparison, Line
from ccvportal.interchange.depository.reconciliation.queries import breaks_of
from ccvportal.interchange.depository.reconciliation.their_side import TOTAL

ENDINGS = (Happening.CONFIRMED, Happening.REJECTED, Happening.CANCELLED)


class AssetFigures(NamedTuple):
    """From the books to the depository: books + leaving - expected + timing + difference."""

    asset: str
    books: int
    leaving: int
    expected: int
    timing: int
    difference: int
    depository: int


class AccountFigures(NamedTuple):
    """The same for one account, in which all that is under way is one figure."""

    account: str
    asset: str
    books: int
    under_way: int
    difference: int
    depository: int


class ItemKind(Word):
    BREAK = "break", pgettext_noop("item", "Break")
    LEAVING = "leaving", pgettext_noop("item", "In transit")
    OWN = "own", pgettext_noop("item", "Between the CCV's accounts")
    EXPECTED = "expected", pgettext_noop("item", "Expected")
    TIMING = "timing", pgettext_noop("item", "In the statement before it was in the books")


class Reconciling(NamedTuple):
    kind: str
    account: str
    asset: str
    amount: int
    reference: str
    note: str = ""


@dataclass(frozen=True)
class Figures:
    assets: list[AssetFigures]
    accounts: list[AccountFigures]
    items: list[Reconciling]

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Figures":
        return cls(
            [AssetFigures(*row) for row in stored["assets"]],
            [AccountFigures(*row) for row in stored["accounts"]],
            [Reconciling(*row) for row in stored["items"]],
        )

    @property
    def stored(self) -> dict[str, Any]:
        return {"assets": self.assets, "accounts": self.accounts, "items": self.items}

    @cached_property
    def breaks(self) -> list[Reconciling]:
        return [item for item in self.items if item.kind == ItemKind.BREAK]

    @cached_property
    def unexplained(self) -> int:
        """The breaks with no explanation or, failing those, the differences that no break answers for."""
        known = {(item.asset, item.amount) for item in self.breaks}
        unanswered = (row.difference and (row.asset, row.difference) not in known for row in self.accounts)
        return sum(not item.note for item in self.breaks) or sum(map(bool, unanswered))

    @cached_property
    def digest(self) -> str:
        """The hash of what is signed: every figure, and each break with its explanation."""
        return hashlib.sha256(json.dumps([self.assets, self.accounts, self.breaks]).encode()).hexdigest()


def _lines(comparison: Comparison) -> list[Line]:
    """Each asset once: in total, if a statement gives that."""
    in_total = {
        line.asset for line in comparison.lines if line.account == TOTAL and line.stated.closes_the_day
    }
    return [line for line in comparison.lines if (line.account == TOTAL) == (line.asset in in_total)]


def _under_way(comparison: Comparison) -> Iterator[Reconciling]:
    """The instructions and expectations that were open at the last statement's moment."""
    own, moment = comparison.own, comparison.last.moment
    rows = Instruction.objects.filter(Q(ended_at=None) | Q(ended_at__gt=moment), written_at__lte=moment)
    ended = Sum("events__moved", filter=Q(events__at__lte=moment, events__kind__in=ENDINGS), default=0)
    for row in rows.annotate(gone=ended).order_by("id"):
        kind = ItemKind.OWN if row.kind in OWN_KINDS else ItemKind.LEAVING
        account = own.stored(row.from_account, row.asset)
        yield Reconciling(kind, account, row.asset, row.amount - int(row.gone), row.reference)
    awaited = Q(state=Expectation.State.OPEN) | Q(
        pk__in=Expectation.objects.filter(fulfilments__date__gte=comparison.day)
    )
    ended = Sum("fulfilments__amount", filter=Q(fulfilments__at__lte=moment), default=0)
    for each in Expectation.objects.filter(awaited, at__lte=moment).annotate(gone=ended).order_by("folio"):
        if units := each.amount - int(each.gone):
            yield Reconciling(
                ItemKind.EXPECTED, own.number_for(each.account, each.asset), each.asset, units, each.reference
            )


def figures_of(comparison: Comparison) -> Figures:
    """As of the last statement's moment, so that what moves afterwards does not change them."""
    view, lines = comparison.view, _lines(comparison)
    books, leaving, by_account = Counter[str](), Counter[str](), Counter[tuple[str, str]]()
    in_total = {line.asset for line in lines if line.account == TOTAL}
    for (kind, asset), units in books_by_kind(view.last_posting).items():
        (leaving if kind in LEAVING else books)[asset] += units
        if kind not in LEAVING:
            by_account[TOTAL if asset in in_total else comparison.own.number_for(kind, asset), asset] += units
    ours, theirs = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for line in lines:
        ours[line.account, line.asset], theirs[line.account, line.asset] = (
            line.outcome.ours,
            line.outcome.theirs,
        )
    accounts = [
        AccountFigures(
            *place,
            by_account[place],
            ours[place] - by_account[place],
            theirs[place] - ours[place],
            theirs[place],
        )
        for place in sorted({*ours, *by_account}, key=lambda place: (place[1] != CASH, place[1], place[0]))
        if by_account[place] or ours[place] or theirs[place]
    ]
    stated, differences = Counter[str](), Counter[str]()
    for row in accounts:
        stated[row.asset] += row.depository
        differences[row.asset] += row.difference
    assets = [
        AssetFigures(
            asset,
            books[asset],
            leaving[asset],
            expected=books[asset] + leaving[asset] - view.totals[asset],
            timing=stated[asset] - differences[asset] - view.totals[asset],
            difference=differences[asset],
            depository=stated[asset],
        )
        for asset in sorted({*stated, *leaving}, key=lambda asset: (asset != CASH, asset))
    ]
    breaks = [
        Reconciling(ItemKind.BREAK, row.account, row.asset, row.difference, str(row), row.explanation)
        for row in breaks_of(comparison.day).order_by("folio")
    ]
    late = [
        Reconciling(ItemKind.TIMING, line.account, line.asset, item.amount, item.reference)
        for line in lines
        for item in line.outcome.late
    ]
    return Figures(assets, accounts, [*breaks, *late, *_under_way(comparison)])
