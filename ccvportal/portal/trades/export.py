"""The fields of very many sides, by column: an export of a day's trades makes no object for a row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.allocations.queries import clients_by_side
from ccvportal.common import bulk
from ccvportal.common.clock import instant
from ccvportal.common.lock import snapshot
from ccvportal.market.securities import security_keys
from ccvportal.portal.trades.sides import TradeSide
from ccvportal.web.exports import ByColumn
from settlement.models import Batch, Trade
from settlement.positions.scope import Accounts
from settlement.trades.exchanges import Exchange, key_of
from settlement.trades.folios import as_sent
from settlement.trades.rules import STORED_TYPES
from settlement.trades.side_table import SIDES, SideTable, side_table
from settlement.trades.states import HistoryEntry, SideState
from settlement.words import Outcome

ROWS_AT_A_TIME = 20_000

Wanted = Callable[[TradeSide], bool]


def _standings(table: SideTable, wanted: Wanted) -> list[str | None]:
    """Each side's standing, or None if it is not wanted.

    Both go only by which of its figures are not zero, so one made-up side answers for all that are alike.
    """
    figures = (table.open, table.held, table.settled, table.cash_settled)
    columns = table.bought, table.status, table.role, *(column != 0 for column in figures)
    shapes = list(zip(*(column.tolist() for column in columns), strict=True))
    found = {}
    nothing: Any = None
    for shape in set(shapes):
        bought, status, role, is_open, held, settled, in_cash = shape
        moved = [
            HistoryEntry(nothing, "", shares, 0, outcome)
            for shares, outcome in ((settled, Outcome.SETTLED), (in_cash, Outcome.CASH_SETTLED))
        ]
        state = SideState(nothing, SIDES[bought], 0, status, is_open, held, role=role, movements=moved)
        found[shape] = str(side.standing) if wanted(side := TradeSide(state, nothing)) else None
    return list(map(found.__getitem__, shapes))


def _each(keys: Any, values: Mapping[int, Any] | Sequence[Any]) -> list[Any]:
    return list(map(values.__getitem__, keys.tolist()))


def _names(table: SideTable, days: Mapping[int, Any]) -> dict[str, list[Any]]:
    ids, folios = table.terms["id"], table.terms["folio"].tolist()
    labelled = Trade.objects.filter(trade_date__in=set(days.values()), label__gt="")
    labels = dict(labelled.filter(pk__in=bulk.among(ids.tolist())).values_list("pk", "label"))
    own = [labels.get(pk, "") for pk in ids.tolist()]
    starts = {(batch, each): key_of(each, day, "") for batch, day in days.items() for each in Exchange.values}
    rows = zip(
        table.terms["batch"].tolist(),
        table.terms["exchange"].tolist(),
        own,
        folios,
        _each(table.bought, [each.value for each in SIDES]),
        strict=True,
    )
    return {
        "folio": list(map(as_sent, folios, own)),
        "key": [
            f"{starts[batch, exchange]}{label or folio}/{side}"
            for batch, exchange, label, folio, side in rows
        ],
    }


def _dates(table: SideTable, batches: Mapping[int, Batch]) -> dict[str, list[Any]]:
    batch = table.terms["batch"]
    # An export has whole seconds, and a day has far fewer of those than trades.
    seconds = list(zip(batch.tolist(), (table.terms["millisecond"] // 1000).tolist(), strict=True))
    moments = {
        each: instant(batches[each[0]].trade_date) + timedelta(seconds=each[1]) for each in set(seconds)
    }
    return {
        "trade_date": _each(batch, {pk: each.trade_date for pk, each in batches.items()}),
        "made_at": list(map(moments.__getitem__, seconds)),
        "due": _each(batch, {pk: each.due for pk, each in batches.items()}),
    }


def _owners(table: SideTable, asker: Agent | None) -> dict[str, list[Any]]:
    accounts = PositionAccount.objects.values_list("pk", "agent__code", "clearing_agent__code")
    agents = _each(table.account, {pk: agent for pk, agent, _clearer in accounts})
    ids = table.terms["id"].tolist()
    clients = clients_by_side(asker, ids) if asker else {}
    sides = zip(ids, _each(table.bought, SIDES), agents, strict=True)
    return {
        "agent": agents,
        "clearing_agent": _each(table.account, {pk: clearer for pk, _agent, clearer in accounts}),
        # Only the agent that traded a side is given its clients.
        "clients": [
            clients.get((pk, side)) if asker and agent == asker.code else None for pk, side, agent in sides
        ],
    }


def _by_column(table: SideTable, wanted: Wanted, asker: Agent | None) -> ByColumn:
    standings = _standings(table, wanted)
    table = table.take(np.array([each is not None for each in standings], bool))
    terms = table.terms
    batches = Batch.objects.defer("exposure").in_bulk(np.unique(terms["batch"]).tolist())
    return ByColumn(
        **_names(table, {pk: batch.trade_date for pk, batch in batches.items()}),
        **_dates(table, batches),
        **_owners(table, asker),
        **{name: terms[name].tolist() for name in ("quantity", "price", "amount")},
        **{name: getattr(table, name).tolist() for name in ("status", "netted", "settled", "open", "held")},
        side=_each(table.bought, SIDES),
        security=_each(terms["security"], security_keys()),
        state=[each for each in standings if each is not None],
        exchange=_each(terms["exchange"], dict(Exchange.choices)),
        early_delivery=table.early.tolist(),
        trade_type=_each(terms["type_code"], STORED_TYPES),
        rejected_for=table.ground.tolist(),
    )


def sides_by_column(
    trades: Iterable[list[int]], accounts: Accounts, wanted: Wanted, asker: Agent | None
) -> Iterator[ByColumn]:
    """The `wanted` sides of the trades with these ids. `wanted` may look only at a side's state."""
    for ids in trades:
        with snapshot():
            table = side_table(ids, accounts)
        for start in range(0, len(table), ROWS_AT_A_TIME):
            yield _by_column(table.take(slice(start, start + ROWS_AT_A_TIME)), wanted, asker)
