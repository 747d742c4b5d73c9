"""Which of a day's statements speaks for each account and asset."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time

from django.utils.functional import cached_property

from ccvportal.common.clock import instant, local
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.accounts.rules import number_key
from ccvportal.interchange.depository.reconciliation.rules.matching import Item
from ccvportal.interchange.depository.statement import Scope
from ccvportal.interchange.models import DepositoryStatement
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.rulebook.parameters import parameters_on

# In place of an account: all of them together.
TOTAL = ""


@dataclass(eq=False)
class Stated:
    """A stored statement, with its securities under the keys that they have now."""

    row: DepositoryStatement
    moment: datetime
    closes_the_day: bool
    balances: Counter[str]
    movements: dict[str, list[Item]] | None

    def speaks_for(self, asset: str) -> bool:
        if self.row.scope == Scope.LISTED:
            return asset in self.balances
        return self.row.scope in (Scope.EVERYTHING, Scope.CASH if asset == CASH else Scope.SECURITIES)

    def replaces(self, other: "Stated") -> bool:
        """Whether it is the later word, though it may have overtaken the other on the way."""
        new, old = self.row, other.row
        if new.final != old.final:
            return new.final
        if new.as_of and old.as_of and new.as_of != old.as_of:
            return new.as_of > old.as_of
        return new.sequence is None or old.sequence is None or new.sequence >= old.sequence


@dataclass
class Said:
    """What the depository says of one asset in one account. Several statements are added up for a total."""

    latest: list[Stated]
    balance: int
    movements: list[Item] | None

    @property
    def statement(self) -> Stated:
        return max(self.latest, key=lambda stated: (stated.moment, stated.row.pk))


def _latest(statements: list[Stated]) -> Stated:
    latest = statements[0]
    for stated in statements[1:]:
        latest = stated if stated.replaces(latest) else latest
    return latest


def _movements(latest: Stated, statements: list[Stated], asset: str) -> list[Item] | None:
    """The latest statement's, with those of the day's earlier ones that it does not repeat."""
    if latest.movements is None:
        return None
    found: dict[tuple[int, tuple[str, ...], int], Item] = {}
    for stated in (latest, *(other for other in statements if not other.row.final and other is not latest)):
        seen: Counter[tuple[int, tuple[str, ...]]] = Counter()
        for item in (stated.movements or {}).get(asset, ()):
            seen[key := (item.amount, item.references)] += 1
            found.setdefault((*key, seen[key]), item)
    return list(found.values())


class TheirSide:
    def __init__(self, day: date, own: OwnAccounts) -> None:
        self.day, self.own = day, own
        self.rows = list(DepositoryStatement.objects.filter(date=day).order_by("loaded_at", "id"))
        self._groups: dict[bool, dict[str, dict[str, list[Stated]]]] = {}

    @cached_property
    def _index(self) -> SecurityIndex:
        return SecurityIndex()

    def knows(self, asset: str) -> bool:
        return asset == CASH or asset in self._index.ids

    def _key(self, name: str) -> str:
        """A security may have been added since its statement came."""
        with suppress(Refusal):
            return name if name == CASH else self._index.key(name)
        return name

    def _read(self, row: DepositoryStatement, closing: datetime) -> Stated:
        # A final statement that is dated by the day alone, or before the close, speaks for the whole day.
        given = row.as_of if row.as_of and (not row.final or row.as_of >= closing) else row.loaded_at
        moment = local(min(given, row.loaded_at, instant(self.day, time.max)))
        balances: Counter[str] = Counter()
        for name, units in row.balances.items():
            balances[self._key(name)] += units
        movements: dict[str, list[Item]] = defaultdict(list)
        for name, amount, references, detail, reversal in row.movements or ():
            movements[self._key(name)].append(
                Item(amount, tuple(references), detail=detail, reversal=reversal)
            )
        listed = None if row.movements is None else dict(movements)
        return Stated(row, moment, row.final and moment >= closing, balances, listed)

    @cached_property
    def statements(self) -> list[Stated]:
        closing = parameters_on(self.day).instant("closing_time")
        return [self._read(row, closing) for row in self.rows]

    def assets(self) -> set[str]:
        return {
            asset for stated in self.statements for asset in (*stated.balances, *(stated.movements or ()))
        }

    def _by_account(self, asset: str) -> dict[str, dict[str, list[Stated]]]:
        """By our account, the statements of each of theirs. Until one is known, theirs make up the total."""
        if (cash := asset == CASH) not in self._groups:
            ours = {s: s.row.account and self.own.identify(s.row.account, asset) for s in self.statements}
            in_total = not self.own.rows and not any(ours.values())
            groups: dict[str, dict[str, list[Stated]]] = defaultdict(lambda: defaultdict(list))
            for stated, known in ours.items():
                account = known or (TOTAL if in_total else stated.row.account)
                groups[account][known or number_key(stated.row.account)].append(stated)
            self._groups[cash] = groups
        return self._groups[cash]

    def words(self, asset: str) -> Iterator[tuple[str, Said]]:
        """What is said of this asset, for each account that a statement speaks for."""
        for account, parts in self._by_account(asset).items():
            speaking = {name: [s for s in each if s.speaks_for(asset)] for name, each in parts.items()}
            if speaking.get(TOTAL):
                speaking = {TOTAL: speaking[TOTAL]}
            if latest := [(_latest(each), each) for each in speaking.values() if each]:
                lists = [_movements(last, each, asset) for last, each in latest]
                movements = None if None in lists else [item for items in lists for item in items or ()]
                balance = sum(last.balances[asset] for last, _each in latest)
                yield account, Said([last for last, _each in latest], balance, movements)
