"""Which of the CCV's accounts an asset lies in, what must move between them, and what can be sent."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.words import Word, pgettext_noop

# An account of the CCV's, and an asset.
Place = tuple[str, str]


class Origin(Word):
    OPENING = "opening", pgettext_noop("entry", "The books, when the link was adopted")
    INSTRUCTION = "instruction", pgettext_noop("entry", "A confirmed instruction")
    ADVICE = "advice", pgettext_noop("entry", "An advice")
    BOOKS = "books", pgettext_noop("entry", "Booked without a message")


class Flow(NamedTuple):
    """Something that the books count as entering an account; or, if it ``explains``, the opposite of one.

    An advice, a confirmation or an expectation explains a flow: it says where and when that really moves.
    """

    posting: int | None
    at: datetime
    account: str
    asset: str
    amount: int
    reference: str = ""
    explains: bool = False


def _groups(flows: Iterable[Flow], key: Callable[[Flow], Hashable]) -> Iterable[list[Flow]]:
    groups = defaultdict(list)
    for flow in flows:
        groups[key(flow)].append(flow)
    return groups.values()


def _total(flows: Iterable[Flow]) -> int:
    return sum(flow.amount for flow in flows)


def unexplained(flows: Iterable[Flow]) -> list[Flow]:
    """What entered or left on the books' word alone. Each asset's total is that of all the flows."""
    left: list[Flow] = []
    for group in _groups(flows, lambda flow: (flow.posting or flow.at, flow.asset)):
        if _total(group) or not any(flow.explains for flow in group):
            by_account = _groups(group, lambda flow: flow.account)
            left += [same[0]._replace(amount=_total(same)) for same in by_account if _total(same)]
    # An expectation that is written off ends in one table, and is reversed in another.
    alike = _groups(left, lambda flow: (flow.at, flow.account, flow.asset, abs(flow.amount)))
    return [flow for same in alike if _total(same) or not any(f.explains for f in same) for flow in same]


class Shift(NamedTuple):
    asset: str
    amount: int
    source: str
    target: str


@article("303")
def shifts(wanted: Mapping[Place, int], heading: Mapping[Place, int]) -> list[Shift]:
    """The net transfers that leave each account with what it should hold, the greatest lack first.

    ``heading`` is what each will hold when the transfers under way are done. None gives more than that.
    """
    spare: dict[str, Counter[str]] = defaultdict(Counter)
    for account, asset in sorted({*wanted, *heading}):
        spare[asset][account] = heading.get((account, asset), 0) - max(0, wanted.get((account, asset), 0))
    planned = []
    for asset, accounts in sorted(spare.items()):
        for target, lack in (-accounts).most_common():
            for source, surplus in (+accounts).most_common():
                if amount := min(lack, surplus):
                    planned.append(Shift(asset, amount, source, target))
                    accounts[source] -= amount
                    lack -= amount
    return planned


@article("353")
def for_the_bank(left: int, at_bank: int, *, closed_today: bool, overnight: bool) -> int:
    """How much of the cash ``left`` in the settlement account belongs at the bank.

    All of it goes on the evening of a close. It stays, less what must be paid, until the next opening.
    """
    if not overnight:
        return 0
    return max(0, left if closed_today else min(left, at_bank))


def coverable(amounts: Iterable[tuple[Place, int]], free: Mapping[Place, int]) -> list[bool]:
    """For each order in turn, whether its account can meet it. One that cannot holds up no other."""
    left, answers = Counter(free), []
    for place, amount in amounts:
        answers.append(amount <= left[place])
        left[place] -= amount if answers[-1] else 0
    return answers
