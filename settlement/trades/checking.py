"""Checking a file of trades before the lock is taken."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, time, timedelta
from typing import Any, Protocol

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from numpy.typing import NDArray

from ccvportal.agents.models import Agent
from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.compiled import all_rows, worked_out
from ccvportal.common.money import (
    MAX_PRICE,
    MAX_QUANTITY,
    MAX_TRADE_AMOUNT,
    PRICE_UNITS_PER_CENTAVO,
    money_text,
)
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.coded import Coded, WholeNumbers, different, integers_of
from ccvportal.market.identifiers import listed_by
from ccvportal.market.prices import millisecond_of
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import MAX_FOLIO, MAX_LENGTH, Folio, as_sent, is_folio, label_of, number_of
from settlement.trades.numbering import Numbering
from settlement.trades.rules import STORED_TYPES

# Stands in an integer column for a cell that was refused.
BAD = -1
MAX_TERM = 30
# How far an exchange's clock may run ahead of the CCV's.
CLOCK_SKEW = timedelta(minutes=5)
MILLISECONDS_A_DAY = 86_400_000
TERMS = ("millisecond", "security", "seller", "buyer", "quantity", "price", "term")
EXCHANGES = {exchange.label: exchange.value for exchange in Exchange}
UNKNOWN_EXCHANGE = gettext_lazy("the exchange is BMV or BIVA, not %(name)s")
UNKNOWN_SECURITY = gettext_lazy("unknown security %(name)s")
UNKNOWN_AGENT = gettext_lazy("unknown agent %(name)s")


class TradeSheet(Protocol):
    """Columns by their names in a trades file, and each record's row in that file."""

    @property
    def name(self) -> str: ...
    @property
    def columns(self) -> Mapping[str, Sequence[Any]]: ...
    @property
    def row_numbers(self) -> Sequence[int]: ...


@dataclass(frozen=True)
class CheckedTrades:
    """Trades as columns. A day is an ordinal; sellers and buyers are ids of agents."""

    row: Integers
    day: Integers
    exchange: Integers
    folio: Integers
    millisecond: Integers
    security: Integers
    seller: Integers
    buyer: Integers
    quantity: Integers
    price: Integers
    term: Integers
    type_code: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    # Each folio's label, or None when no folio has one.
    label: NDArray[np.object_] | None = None

    def __post_init__(self) -> None:
        if not len(self.type_code):
            object.__setattr__(self, "type_code", np.zeros(len(self.row), np.int64))

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: slice | NDArray[Any]) -> "CheckedTrades":
        columns: list[Any] = [getattr(self, each.name) for each in fields(self)]
        chosen: list[Any] = [column if column is None else column[which] for column in columns]
        return CheckedTrades(*chosen)

    @property
    def labels(self) -> list[str]:
        return [""] * len(self) if self.label is None else self.label.tolist()

    @property
    def folios_sent(self) -> list[Folio]:
        return list(map(as_sent, self.folio.tolist(), self.labels))

    @property
    def amount(self) -> Integers:
        return (self.quantity * self.price + PRICE_UNITS_PER_CENTAVO // 2) // PRICE_UNITS_PER_CENTAVO

    @property
    def terms(self) -> Integers:
        return np.stack([getattr(self, name) for name in TERMS])


class _Checker:
    """Turns a sheet's columns into integers, and collects a problem for each cell that will not do."""

    def __init__(self, sheet: TradeSheet) -> None:
        self.sheet = sheet
        self.problems: list[Problem] = []
        self.memberships = worked_out(Agent, _memberships)

    def refuse(self, mask: NDArray[np.bool_], column: str, cause: Callable[[Any], str]) -> None:
        cells, rows = self.sheet.columns[column], self.sheet.row_numbers
        self.problems += [Problem(rows[i], column, cause(cells[i])) for i in mask.nonzero()[0].tolist()]

    def looked_up(self, column: str, value_of: Callable[[Any], int]) -> Integers:
        """A column's values. Each distinct cell is looked up once; a refusal marks every row that has it."""
        causes = {}

        def value_or_bad(cell: Any) -> int:
            try:
                return value_of(cell)
            except Refusal as refusal:
                causes[cell] = refusal.message
                return BAD

        array = integers_of(self.sheet.columns[column], value_or_bad)
        if causes:
            self.refuse(array == BAD, column, causes.__getitem__)
        return array

    def bounded(self, column: str, lowest: int, highest: int, cause: Callable[[], str]) -> Integers:
        cells = self.sheet.columns[column]
        if isinstance(cells, WholeNumbers):
            array = np.where((lowest <= cells.numbers) & (cells.numbers <= highest), cells.numbers, BAD)
        elif not isinstance(cells, Coded) and cells and lowest <= min(cells) <= max(cells) <= highest:
            return np.array(cells, np.int64)
        else:
            array = integers_of(cells, lambda number: number if lowest <= number <= highest else BAD)
        self.refuse(array == BAD, column, lambda _cell: cause())
        return array


def _found(known: Mapping[str, int], message: Any) -> Callable[[str], int]:
    def find(name: str) -> int:
        if name not in known:
            raise Refusal("unknown_name", message % {"name": name})
        return known[name]

    return find


def _business_day(today: date) -> Callable[[date], int]:
    calendar = business_calendar()

    def check(day: date) -> int:
        if not calendar.is_business_day(day):
            raise Refusal("not_a_business_day", _("%(day)s is not a business day") % {"day": day})
        if day > today:
            raise Refusal("future_date", _("%(day)s has not come yet") % {"day": day})
        return day.toordinal()

    return check


def _term(cell: int | None) -> int:
    """A row's term. A blank one becomes a figure above ``MAX_TERM``, for ``_terms`` to replace."""
    if cell is not None and not 0 <= cell <= MAX_TERM:
        raise Refusal("bad_term", _("a term is from 0 to %(most)s business days") % {"most": MAX_TERM})
    return MAX_TERM + 1 if cell is None else cell


@article("317.VIII", "3023.01")
def _terms(checker: _Checker, days: Integers) -> Integers:
    """Each trade's business days to settlement: its own term, or else ``settlement_days`` on its date."""
    terms, parameters = checker.looked_up("term", _term), parameters_on(date.min)
    for day in distinct(days[days != BAD]):
        terms[(days == day) & (terms > MAX_TERM)] = parameters.on(date.fromordinal(day)).integer(
            "settlement_days"
        )
    return terms


@article("317.II")
def _type_codes(checker: _Checker) -> Integers:
    if "trade_type" not in checker.sheet.columns:
        return np.zeros(len(checker.sheet.row_numbers), np.int64)
    codes: dict[Any, int] = {kind: code for code, kind in enumerate(STORED_TYPES)}
    return checker.looked_up("trade_type", _found(codes, _("unknown type of trade %(name)s")))


def _refuse_future_times(checker: _Checker, trades: CheckedTrades, now: datetime) -> None:
    latest = local(now + CLOCK_SKEW)
    limit = latest.toordinal() * MILLISECONDS_A_DAY + millisecond_of(latest.time())

    def cause(cell: time) -> str:
        message = _("%(time)s has not come yet: it is %(now)s in Mexico City")
        return message % {"time": f"{cell:%H:%M:%S}", "now": f"{local(now):%H:%M}"}

    checker.refuse(trades.day * MILLISECONDS_A_DAY + trades.millisecond > limit, "time", cause)


def _memberships() -> tuple[dict[str, int], Integers, Integers]:
    """The agents' ids by code; and by id, the days on which each one's membership starts and ends."""
    agents = all_rows(Agent)
    spans = np.zeros((2, max((agent.pk for agent in agents), default=0) + 1), np.int64)
    for agent in agents:
        spans[:, agent.pk] = [(day or date.max).toordinal() for day in (agent.starts_on, agent.ends_on)]
    return {agent.code: agent.pk for agent in agents}, spans[0], spans[1]


def _members(checker: _Checker, column: str, days: Integers) -> Integers:
    by_code, starts, ends = checker.memberships
    ids = checker.looked_up(column, _found(by_code, UNKNOWN_AGENT))
    outside = (ids != BAD) & (days != BAD) & ((days < starts[ids]) | (days >= ends[ids]))
    checker.refuse(outside, column, lambda code: _("%(code)s was not a member on that day") % {"code": code})
    return ids


def _bad_folio() -> str:
    cause = _("a folio is a whole number of up to 18 digits, or an id of up to %(most)s plain characters")
    return cause % {"most": MAX_LENGTH}


def _folio_numbers(checker: _Checker) -> Integers:
    folios = checker.sheet.columns["folio"]
    if isinstance(folios, WholeNumbers) or str not in set(map(type, folios)):
        return checker.bounded("folio", 0, MAX_FOLIO, _bad_folio)

    def number(folio: Folio) -> int:
        if not is_folio(folio):
            raise Refusal("bad_folio", _bad_folio())
        return number_of(folio)

    return checker.looked_up("folio", number)


def _labelled(checker: _Checker, trades: CheckedTrades) -> CheckedTrades:
    """The trades with a label for each folio that has letters, or is unique only in its security."""
    numbering, within = Numbering(), np.zeros(len(trades), bool)
    if any(map(numbering.ever_by_security, EXCHANGES.values())):
        places = trades.day * 2 + trades.exchange
        for place in distinct(places[(trades.day != BAD) & (trades.exchange != BAD)]):
            within[places == place] = numbering.by_security(*divmod(place, 2))
    if not len(rows := ((within | (trades.folio > MAX_FOLIO)) & (trades.folio != BAD)).nonzero()[0]):
        return trades
    folios, keys = checker.sheet.columns["folio"], checker.sheet.columns["security"]
    labels = np.full(len(trades), "", object)
    labels[rows] = [label_of(folios[row], keys[row] if within[row] else "") for row in rows.tolist()]
    return replace(trades, label=labels)


def other_security_hint() -> str:
    return _(
        "That trade is in another security. If the exchange numbers folios by security, the CCV must set "
        "the parameter of that exchange's folios to say so."
    )


def _without_repeats(problems: list[Problem], trades: CheckedTrades) -> CheckedTrades:
    """A row that repeats another is dropped; one that repeats only its folio is a problem."""
    names = trades.folio
    if trades.label is not None:
        first: dict[Folio, int] = {}
        named = enumerate(zip(trades.labels, names.tolist(), strict=True))
        names = np.where(names == BAD, BAD, [first.setdefault(label or n, at) for at, (label, n) in named])
    if len(names) == 1 or (np.diff(np.sort(names)) > 0).all():
        return trades
    order = np.lexsort((names, trades.day * 2 + trades.exchange))
    keys = np.stack([trades.day, trades.exchange, names])[:, order]
    repeats = np.flatnonzero((keys[:, 1:] == keys[:, :-1]).all(axis=0) & (keys[:, 1:] != BAD).all(axis=0))
    if not len(repeats):
        return trades
    earlier, later = trades[order[repeats]], trades[order[repeats + 1]]
    differs = (earlier.terms != later.terms).any(axis=0) | (earlier.type_code != later.type_code)
    clashes = np.stack([earlier.row, later.row, earlier.security != later.security])[:, differs]
    for before, row, elsewhere in clashes.T.tolist():
        cause = _("row %(row)s has this folio with other terms") % {"row": before}
        problems.append(Problem(row, "folio", f"{cause}. {other_security_hint()}" if elsewhere else cause))
    return trades[np.delete(np.arange(len(trades)), order[repeats + 1])]


def _too_large(_quantity: int) -> str:
    return _("a trade comes to at most %(most)s") % {"most": money_text(MAX_TRADE_AMOUNT)}


@article("317")
def check_trades(
    sheet: TradeSheet, today: date, now: datetime | None = None, *, keep_repeats: bool = False
) -> tuple[CheckedTrades, list[Problem]]:
    """A file's good rows, and what is wrong with the others. It writes nothing and needs no lock.

    With ``now``, the moment when the file arrived, a later trade is a problem too.
    """
    checker = _Checker(sheet)
    days = checker.looked_up("trade_date", _business_day(today))
    named = (name for name in different(sheet.columns["security"]) if name and name.isprintable())
    securities = {key: pk for pk, key, _isin, _market in listed_by("key", named)}
    rows = sheet.row_numbers
    trades = CheckedTrades(
        row=rows.numbers if isinstance(rows, WholeNumbers) else np.array(rows, np.int64),
        day=days,
        exchange=checker.looked_up("exchange", _found(EXCHANGES, UNKNOWN_EXCHANGE)),
        folio=_folio_numbers(checker),
        millisecond=checker.looked_up("time", millisecond_of),
        security=checker.looked_up("security", _found(securities, UNKNOWN_SECURITY)),
        seller=_members(checker, "seller", days),
        buyer=_members(checker, "buyer", days),
        quantity=checker.bounded(
            "quantity", 1, MAX_QUANTITY, lambda: _("a quantity is from 1 to a million million shares")
        ),
        price=checker.bounded(
            "price", 1, MAX_PRICE, lambda: _("a price is above zero and at most a thousand million pesos")
        ),
        term=_terms(checker, days),
        type_code=_type_codes(checker),
    )
    if now:
        _refuse_future_times(checker, trades, now)
    too_large = trades.quantity * trades.price.astype(float) > MAX_TRADE_AMOUNT * PRICE_UNITS_PER_CENTAVO
    checker.refuse(too_large, "quantity", _too_large)
    trades = _labelled(checker, trades)
    if not keep_repeats:
        trades = _without_repeats(checker.problems, trades)
    if checker.problems:
        trades = trades[~np.isin(trades.row, [problem.row or 0 for problem in checker.problems])]
    return trades, checker.problems


def checked_trades(sheet: TradeSheet, today: date) -> CheckedTrades:
    """A file's trades, or a refusal of the whole file if any row is bad."""
    trades, problems = check_trades(sheet, today)
    if problems:
        raise BadRows(sheet.name, problems)
    return trades
