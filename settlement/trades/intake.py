"""Taking in the exchanges' trades and assigning them. Sending twice is safe."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from ccvportal.agents.models import Agent, PositionAccount, Sponsorship
from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, facts, trips
from ccvportal.common.arrays import Integers, distinct, total
from ccvportal.common.articles import article
from ccvportal.common.behind import writing_behind
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled, reading_once
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.market.identifiers import listed_by
from ccvportal.market.last_trades import stored_on
from ccvportal.market.models import Security, SpecialHours
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.models import CalendarChange, ParameterValue
from settlement.marks.tape import marking
from settlement.models import Batch, Trade, TradeLoad
from settlement.trades.checking import CheckedTrades, TradeSheet, check_trades, other_security_hint
from settlement.trades.columns import keep_blocks
from settlement.trades.folios import Folio
from settlement.trades.ids import last_trade_id
from settlement.trades.numbering import Numbering, stored_with_folios
from settlement.trades.rules import STORED_TYPES, UNCLEARED_TYPES
from settlement.trades.uncleared import grounds_of, reject_uncleared

STORED_TERMS = ("millisecond", "security", "seller", "buyer", "quantity", "price", "batch")
UNIX_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Received:
    """How many of a file's trades were stored, and how many had been seen before."""

    new: int
    repeated: int


@dataclass(frozen=True)
class EarlierTradesArrived(Fact):
    """The trades from id ``first`` to ``last`` were stored, and some were made before today."""

    first: int
    last: int
    made_from: date


@contextmanager
def in_few_trips() -> Iterator[None]:
    """Take in a feed's trades with few trips to the database. The caller holds the lock.

    Intake asks many times for agents, securities, parameters and holidays, and changes none of them.
    """
    small = (Agent, CalendarChange, ParameterValue, PositionAccount, SpecialHours, Sponsorship)
    with reading_once(Security, while_unchanged=small), trips.riding_along():
        yield


def stored_terms(ids: Integers, also: Sequence[str] = ()) -> Integers:
    """The folio and the terms of these stored trades, as ``CheckedTrades`` has them; then ``also``."""
    columns = bulk.fetch_integers(
        Trade.objects.filter(id__in=bulk.among(ids.tolist())), "folio", *STORED_TERMS, *also
    )
    agents = dict(PositionAccount.objects.values_list("pk", "agent"))
    for place, values in ((3, agents), (4, agents), (7, dict(Batch.objects.values_list("pk", "term")))):
        columns[place] = [values[key] for key in columns[place].tolist()]
    return columns


def _same_type(stored: Integers, sent: Integers) -> NDArray[np.bool_]:
    """A type that only one of the two states is no difference, unless it would keep the trade out."""
    uncleared = np.isin(sent, [STORED_TYPES.index(kind) for kind in UNCLEARED_TYPES])
    return (stored == sent) | (sent == 0) | ((stored == 0) & ~uncleared)


def same_type(stored: int, sent: int) -> bool:
    return stored == sent or bool(_same_type(np.array(stored), np.array(sent)))


def folio_taken(in_other_security: bool = False) -> str:
    cause = _("this folio is already there with other terms")
    return f"{cause}. {other_security_hint()}" if in_other_security else cause


def _unseen_by_label(trades: CheckedTrades, numbering: Numbering) -> tuple[CheckedTrades, list[Problem]]:
    keys = {pk: key for pk, key, *_rest in listed_by("id", distinct(trades.security))}
    names = list(zip(trades.day.tolist(), trades.exchange.tolist(), trades.folios_sent, strict=True))
    securities = trades.security.tolist()
    wanted = ((*name, keys[security]) for name, security in zip(names, securities, strict=True))

    def identity(day: int, exchange: int, folio: Folio, security: int) -> tuple[int, int, Folio, int]:
        return day, exchange, folio, security if numbering.by_security(day, exchange) else 0

    stored = defaultdict(list)
    for each in stored_with_folios(wanted, numbering):
        stored[identity(each.day, each.exchange, each.folio, each.terms.security)].append(each)
    seen, problems, terms = np.zeros(len(trades), bool), [], trades.terms
    for place, name in enumerate(names if stored else ()):
        if twins := stored.get(identity(*name, securities[place])):
            seen[place], own, kind = True, tuple(terms[:, place].tolist()), int(trades.type_code[place])
            if not any(twin.terms == own and same_type(twin.type_code, kind) for twin in twins):
                elsewhere = twins[0].terms.security != securities[place]
                problems.append(Problem(int(trades.row[place]), "folio", folio_taken(elsewhere)))
    return trades[~seen], problems


def _with_folios(day: date, exchange: int, folios: Integers) -> Integers:
    """The ids of an exchange's trades of a day that have these folios, which are in order."""
    if len(folios) < bulk.FEW:
        found = bulk.look_up(Trade, ["id"], "folio", folios.tolist(), trade_date=day, exchange=exchange)
        return np.array(found, np.int64).reshape(-1)
    # The folios are matched here and not by a join. PostgreSQL has no statistics of today's trades yet,
    # so it would expect few and compare every pair.
    stored = Trade.objects.filter(trade_date=day, exchange=exchange, folio__range=folios[[0, -1]].tolist())
    ids, taken = bulk.fetch_integers(stored, "id", "folio")
    return ids[np.isin(taken, folios)]


def unseen(trades: CheckedTrades) -> tuple[CheckedTrades, list[Problem]]:
    """The trades that are not stored yet. A folio that is there with other terms is a problem."""
    numbering = Numbering()
    if trades.label is not None or any(map(numbering.ever_by_security, distinct(trades.exchange))):
        return _unseen_by_label(trades, numbering)
    seen, matching, elsewhere = np.zeros((3, len(trades)), bool)
    # A folio is unique within a day and an exchange, so one number stands for the two.
    places = trades.day * 2 + trades.exchange
    for place in distinct(places):
        rows = np.flatnonzero(places == place)
        rows = rows[np.argsort(trades.folio[rows])]
        folios = trades.folio[rows]
        if len(ids := _with_folios(date.fromordinal(place // 2), place % 2, folios)):
            twins = stored_terms(ids, ["type_code"])
            theirs = rows[np.searchsorted(folios, twins[0])]
            seen[theirs], elsewhere[theirs] = True, trades.security[theirs] != twins[2]
            # Any revision will do: an exchange may resend the original after correcting it.
            same = (trades[theirs].terms == twins[1:-1]).all(axis=0)
            matching[theirs[same & _same_type(twins[-1], trades.type_code[theirs])]] = True
    if not seen.any():
        return trades, []
    clashes = np.stack([trades.row[seen & ~matching], elsewhere[seen & ~matching]]).T.tolist()
    return trades[~seen], [Problem(row, "folio", folio_taken(other)) for row, other in clashes]


def _accounts(stamp: Stamp, trades: CheckedTrades) -> Integers:
    """The account that each agent's sides go to now, indexed by the agent's id."""
    roster = Roster(stamp.day)
    accounts = np.zeros(max(roster.agents) + 1, np.int64)
    for agent in map(roster.agents.__getitem__, sorted({*distinct(trades.seller), *distinct(trades.buyer)})):
        accounts[agent.pk] = roster.account(agent, roster.clearer(agent)).pk
    return accounts


@compiled
def _batch_of(day: date, term: int) -> QuerySet[Batch, tuple[int, int, int]]:
    return Batch.objects.filter(trade_date=day, term=term).values_list("pk", "quantity", "amount")


def _batches(trades: CheckedTrades, ids: Integers) -> Integers:
    """Each trade's batch, with the batches' bounds and totals brought up to date."""
    # A term fits in eight bits, so one number stands for a trade date and a term.
    keys = trades.day << 8 | trades.term
    batches, amounts = np.zeros(len(trades), np.int64), trades.amount
    for key in distinct(keys):
        members, day, term = keys == key, date.fromordinal(key >> 8), key & 255
        own = ids[members]
        added = {"trades": len(own), "quantity": total(trades.quantity[members])}
        added["amount"] = total(amounts[members])
        pk, quantity, amount = next(iter(_batch_of(day, term)), (0, 0, 0))
        if max(quantity + added["quantity"], amount + added["amount"]) > MAX_BALANCE:
            raise Refusal(
                "too_large", _("The trades of %(day)s add up to more than the books can hold.") % {"day": day}
            )
        if pk:
            bulk.update_row(Batch, pk, added, last_trade=int(own[-1]))
        else:
            bounds = {"first_trade": int(own[0]), "last_trade": int(own[-1])}
            due = business_calendar().add(day, term)
            pk = Batch.objects.create(trade_date=day, term=term, due=due, **bounds, **added).pk
        batches[members] = pk
    return batches


def ask_ahead_for(trades: CheckedTrades) -> None:
    """Have all that ``unseen`` and ``write_trades`` will read for a lone trade come in one trip."""
    if len(trades) == 1:
        day = date.fromordinal(trades.day.item())
        trips.ask_ahead(
            partial(_with_folios, day, trades.exchange.item(), trades.folio),
            last_trade_id,
            partial(_batch_of, day, trades.term.item()),
            partial(stored_on, day, trades.security.tolist()),
            audit.head,
        )


def _insert(trades: CheckedTrades, arrays: dict[str, NDArray[Any]]) -> None:
    if len(trades) == 1:
        bulk.insert_row(Trade, label=trades.labels[0], **{name: cell.item() for name, cell in arrays.items()})
    elif trades.label is None:
        bulk.insert_arrays(Trade, arrays)
    else:
        for start in range(0, len(trades), bulk.CHUNK):
            columns = [each[start : start + bulk.CHUNK].tolist() for each in (*arrays.values(), trades.label)]
            bulk.insert_rows(Trade, [*arrays, "label"], list(zip(*columns, strict=True)))


@article("301.I", "318")
def write_trades(
    stamp: Stamp, trades: CheckedTrades, source: str, revision: int = 0, *, part_of: int = 0
) -> Integers:
    """Write trades that are known to be new, assigning each side to its clearing agent. Returns their ids.

    Those that the CCV does not clear are rejected at once, and give no mark. If they are a part of
    a longer file, ``part_of`` is its length. The caller holds the lock.
    """
    ids = np.arange(len(trades), dtype=np.int64) + last_trade_id() + 1
    accounts = _accounts(stamp, trades)
    plain = {name: getattr(trades, name) for name in ("folio", "quantity", "price", "amount", "security")}
    columns = {
        "id": ids,
        **plain,
        "batch": _batches(trades, ids),
        "seller": accounts[trades.seller],
        "buyer": accounts[trades.buyer],
        "trade_date": (trades.day - UNIX_EPOCH).astype("datetime64[D]"),
        "millisecond": trades.millisecond,
        "exchange": trades.exchange,
        "revision": np.full(len(trades), revision),
        "type_code": trades.type_code,
    }
    first, last = int(ids[0]), int(ids[-1])
    load = {"actor": stamp.actor, "source": source, "first_trade": first, "last_trade": last}
    bulk.insert_row(TradeLoad, at=bulk.instant(stamp.at), **load)
    grounds = grounds_of(trades)
    cleared = ~out if (out := grounds > 0).any() else slice(None)
    with writing_behind(), marking(stamp, trades[cleared], ids[cleared]):
        _insert(trades, columns)
        keep_blocks(columns, max(len(trades), part_of))
        if out.any():
            sides = accounts[np.stack([trades.seller[out], trades.buyer[out]])]
            reject_uncleared(stamp, ids[out], sides, grounds[out])
    audit.record(stamp, "trades.receive", source, first=first, last=last, amount=total(plain["amount"]))
    if (made_from := date.fromordinal(int(trades.day.min()))) < stamp.day:
        facts.record(EarlierTradesArrived(stamp, first, last, made_from))
    return ids


@locked
def store_trades(
    stamp: Stamp, trades: CheckedTrades, source: str, problems: list[Problem] | None = None
) -> int:
    """Store the trades that are new, and return how many; or nothing, if any row has a problem."""
    new, conflicts = unseen(trades)
    if problems or conflicts:
        raise BadRows(source, (problems or []) + conflicts)
    if len(new):
        write_trades(stamp, new, source)
    return len(new)


def receive_trades(stamp: Stamp, sheet: TradeSheet) -> Received:
    """Load a whole file or none of it, naming every bad row."""
    trades, problems = check_trades(sheet, stamp.day, stamp.at)
    new = store_trades(stamp, trades, sheet.name, problems)
    return Received(new, len(sheet.row_numbers) - new)


@locked
def move_due_dates(stamp: Stamp) -> int:
    """After a change of calendar, work out again the due dates that have not come. Returns how many moved."""
    calendar, moved = business_calendar(), 0
    for batch in Batch.objects.filter(due__gt=stamp.day):
        if (due := calendar.add(batch.trade_date, batch.term)) != batch.due:
            audit.record(stamp, "batch.move", f"{batch.trade_date}/{batch.term}", was=batch.due, due=due)
            moved += Batch.objects.filter(pk=batch.pk).update(due=due)
    return moved
