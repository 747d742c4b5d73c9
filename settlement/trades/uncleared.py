"""Trades that the CCV does not clear. They are stored, and rejected as they arrive."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, links
from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.market.identifiers import listed_by
from ccvportal.market.models import Security
from ccvportal.rulebook.parameters import parameters_on
from settlement.exchanges.notices import rejection_notices
from settlement.trades.checking import MAX_TERM, CheckedTrades
from settlement.trades.detours import insert_detours
from settlement.trades.rules import STORED_TYPES, clears_security, ground_for_rejection
from settlement.words import Ground, Status

# A trade's ground is given as its place here, so that 0 is a trade that the CCV clears.
GROUNDS = (None, *Ground)
FOREIGN = Security.Market.FOREIGN.value
MANY_SECURITIES = 1_000


@compiled
def _all_listed() -> QuerySet[Security, tuple[int, str, str, str]]:
    return Security.objects.order_by().values_list("pk", "key", "isin", "market")


def uncleared_keys(day: date) -> set[str]:
    """The securities in which no trade could register."""
    debt = parameters_on(day).value("debt_security_types")
    rows = Security.objects.values_list("key", "market")
    return {key for key, market in rows if not clears_security(key, market == FOREIGN, debt)}


def grounds_of(trades: CheckedTrades) -> Integers:
    """Each trade's place in ``GROUNDS``, by the rules of its date. The rule is asked once for each case."""
    found, parameters = np.zeros(len(trades), np.int64), parameters_on(date.min)
    # For thousands, reading them all is quicker than looking up each.
    securities: Sequence[tuple[int, str, str, str]] = (
        listed_by("id", ids) if len(ids := distinct(trades.security)) < MANY_SECURITIES else _all_listed()
    )
    for day in distinct(trades.day):
        then, own = parameters.on(date.fromordinal(day)), trades.day == day
        debt = then.value("debt_security_types")
        longest = max(then.integer("longest_term"), then.integer("settlement_days"))
        cleared = np.zeros(max(pk for pk, *_rest in securities) + 1, np.int64)
        cleared[
            [pk for pk, key, _, market in securities if clears_security(key, market == FOREIGN, debt)]
        ] = 1
        cases = np.zeros((2, len(STORED_TYPES), MAX_TERM + 1), np.int64)
        case_of = cleared[trades.security[own]], trades.type_code[own], trades.term[own]
        cases[case_of] = 1
        for security, kind, term in np.argwhere(cases).tolist():
            ground = ground_for_rejection(bool(security), STORED_TYPES[kind], term, longest)
            cases[security, kind, term] = GROUNDS.index(ground)
        found[own] = cases[case_of]
    return found


@article("302", "3017.I")
def reject_uncleared(stamp: Stamp, ids: Integers, accounts: Integers, grounds: Integers) -> None:
    """Reject new trades, and tell who must know. ``accounts`` has the sellers' and then the buyers'."""
    at, rows = (
        bulk.instant(stamp.at),
        list(zip(ids.tolist(), *accounts.tolist(), grounds.tolist(), strict=True)),
    )
    insert_detours(
        ("trade", "seller", "buyer", "uncleared", "status", "decided_at"),
        ((*row[:3], str(GROUNDS[row[3]]), Status.REJECTED.value, at) for row in rows),
    )
    roster = Roster(stamp.day)
    counts = Counter(code for row in rows for code in {*roster.codes(row[1]), *roster.codes(row[2])})
    message = gettext_noop(
        "Trades rejected because the CCV does not clear their security, type or term: %(count)s. "
        "They settle between their original parties."
    )
    notices = rejection_notices(stamp, ids.tolist())
    for code, count in counts.items():
        notices += draft(
            stamp, Topic.TRADES, "trades.rejected", code, message, link=links.REJECTED_TRADES, count=count
        )
    publish(notices)
    audit.record(stamp, "trades.reject_uncleared", stamp.day, first=rows[0][0], trades=len(rows))
