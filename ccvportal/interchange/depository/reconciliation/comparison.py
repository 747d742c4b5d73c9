"""A day's statements against our side, line by line. Nothing here writes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

from django.utils.functional import cached_property

from ccvportal.common.money import CASH
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.locations.books import Assets
from ccvportal.interchange.depository.reconciliation.our_side import OurSide, View
from ccvportal.interchange.depository.reconciliation.rules.causes import Clues, Proposal, likely_cause
from ccvportal.interchange.depository.reconciliation.rules.matching import Outcome, Timing, compare
from ccvportal.interchange.depository.reconciliation.their_side import TOTAL, Said, Stated, TheirSide


@dataclass
class Line:
    """One asset of one account."""

    account: str
    asset: str
    stated: Stated
    outcome: Outcome


class Comparison:
    """With ``assets``, it looks only at those."""

    def __init__(self, day: date, assets: Assets = None) -> None:
        self.day, self.assets, self.own = day, assets, OwnAccounts(day)
        self.theirs, self.ours = TheirSide(day, self.own), OurSide(day, self.own, assets)
        self._words: dict[str, dict[str, Said]] = {}

    @cached_property
    def last(self) -> Stated:
        """The statement with the latest moment. There must be one."""
        return max(
            self.theirs.statements, key=lambda stated: (stated.moment, stated.row.loaded_at, stated.row.pk)
        )

    @cached_property
    def view(self) -> View:
        return self.ours.at(self.last)

    @cached_property
    def _accounts(self) -> dict[str, set[str]]:
        accounts = defaultdict(set)
        for account, asset in self.view.places():
            accounts[asset].add(account)
        return accounts

    def words(self, asset: str) -> dict[str, Said]:
        """What is said of an asset, by account. A total gives way to later statements of every account."""
        if asset not in self._words:
            words = self._words[asset] = dict(self.theirs.words(asset))
            if TOTAL in words and len(words) > 1:
                loaded = words[TOTAL].statement.row.loaded_at
                later = {name for name, word in words.items() if word.statement.row.loaded_at >= loaded}
                if self._accounts[asset] <= later:
                    del words[TOTAL]
        return self._words[asset]

    def speaks_for(self, account: str, asset: str) -> bool:
        """Whether the day's statements would show a difference there."""
        words = self.words(asset)
        return account in words or (account == TOTAL and bool(words) and self._accounts[asset] <= set(words))

    def _line(self, account: str, asset: str, word: Said) -> Line | None:
        view = self.ours.at(word.statement)
        held, items = view.balance(account, asset), view.items.get((account, asset), [])
        movements = word.movements if view.follows_messages and account != TOTAL else None
        if not (held or word.balance or movements or (movements is not None and items)):
            return None
        waiting = (
            {key for item in self.ours.instructed[account, asset] for key in item.keys} if movements else ()
        )
        return Line(account, asset, word.statement, compare(held, items, word.balance, movements, waiting))

    @cached_property
    def all_assets(self) -> set[str]:
        return self.theirs.assets().union(self._accounts, (asset for _account, asset in self.view.items))

    @cached_property
    def lines(self) -> list[Line]:
        assets = self.all_assets
        chosen = sorted(assets if self.assets is None else assets.intersection(self.assets))
        lines = (
            self._line(name, asset, word) for asset in chosen for name, word in self.words(asset).items()
        )
        return [line for line in lines if line]

    @cached_property
    def _by_asset(self) -> dict[str, list[Line]]:
        lines = defaultdict(list)
        for line in self.lines:
            lines[line.asset].append(line)
        return lines

    def uncovered(self) -> list[str]:
        """The accounts that hold something or moved that day, and have no statement of the day's end.

        A table has no row for an account that is empty, so beside one those need none.
        """
        if not self.theirs.rows:
            return [TOTAL]
        tables = any(stated.row.is_table and stated.closes_the_day for stated in self.theirs.statements)
        lacking = set()
        for account, asset in self.view.places():
            words = (self.words(asset).get(name) for name in (account, TOTAL))
            closed = any(word and all(stated.closes_the_day for stated in word.latest) for word in words)
            if not closed and (self.view.held[account, asset] or not tables):
                lacking.add(account)
        return sorted(lacking) or ([] if any(s.closes_the_day for s in self.theirs.statements) else [TOTAL])

    def cause(self, line: Line, outcome: Outcome | None = None) -> Proposal:
        """The likely cause of a line's difference or, given its own ``outcome``, of one movement's."""
        place, view = (line.account, line.asset), self.ours.at(line.stated)
        silent = self._accounts[line.asset] - set(self.words(line.asset))
        others = {account: -view.held[account, line.asset] for account in sorted(silent)}
        others |= {other.account: other.outcome.difference for other in self._by_asset[line.asset]}
        clues = Clues(
            is_cash=line.asset == CASH,
            known_account=line.account == TOTAL or bool(self.own.identify(line.account, line.asset)),
            known_asset=self.theirs.knows(line.asset),
            instructed=self.ours.instructed[place],
            expected=self.ours.expected[place],
            came_back=self.ours.came_back[place],
            booked=[
                item for item in view.items.get(place, ()) if item.timing in (Timing.TODAY, Timing.LATELY)
            ],
            others={name: gap for name, gap in others.items() if TOTAL != name != line.account != TOTAL},
        )
        return (
            likely_cause(outcome, replace(clues, others={})) if outcome else likely_cause(line.outcome, clues)
        )
