"""Sparing the cycles that can move nothing. On a day of many fails, that is nearly all of them.

A cycle's outcome follows from what it reads, and from nothing else. So once one has moved nothing, neither
will the next, until some of that changes.
"""

from datetime import date
from hashlib import sha256
from operator import attrgetter
from typing import Any

import numpy as np
from django.db.models import QuerySet

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.compiled import all_rows, compiled
from ccvportal.ledger.models import Posting
from ccvportal.market.models import Security
from ccvportal.rulebook.models import CalendarChange, ParameterValue
from settlement.cycles.book import kept_runs
from settlement.models import CashBalance, Run, Standstill

# Their rows never change, so the last id stands for all of them. Every balance follows from the postings.
HISTORIES = (Posting, ParameterValue, CalendarChange)
RUN = ("id", "account", "used", "held")
FEW_RUNS = 5_000


@compiled
def _first_open_runs() -> QuerySet[Run, tuple[Any, ...]]:
    # The order and the limit make PostgreSQL walk the index of open runs, which strikes out those that have
    # closed. Read in any other way, they are all visited again until the next vacuum.
    return Run.objects.open().order_by("account_id").values_list(*RUN)[:FEW_RUNS]


@compiled
def _last_id(model: Any) -> QuerySet[Any, int]:
    return model.objects.order_by("-pk").values_list("pk", flat=True)[:1]


@compiled
def _cash_balances() -> QuerySet[CashBalance, tuple[Any, ...]]:
    return CashBalance.objects.order_by("account", "due").values_list("account", "due", "amount")


@compiled
def _accounts() -> QuerySet[PositionAccount, tuple[Any, ...]]:
    return PositionAccount.objects.order_by("pk").values_list("pk", "agent__code", "clearing_agent__code")


def _open_runs() -> Integers:
    if (runs := kept_runs()) is not None:
        rows = list(map(attrgetter(*RUN), runs))
    elif len(rows := _first_open_runs()) == FEW_RUNS:
        return bulk.fetch_integers(Run.objects.open(), *RUN)
    return np.array(rows, np.int64).reshape(-1, len(RUN)).T


def _fingerprint(day: date) -> str:
    """A digest of what a cycle reads. A due date moves only with the calendar."""
    runs = _open_runs()
    # A security's market says when a hold on it lapses.
    (foreign,) = bulk.fetch_integers(Security.objects.filter(market=Security.Market.FOREIGN), "id")
    digest = sha256(
        repr(
            (day, [*map(_last_id, HISTORIES)], _cash_balances(), _accounts(), sorted(foreign.tolist()))
        ).encode()
    )
    digest.update(runs[:, np.argsort(runs[0])].tobytes())
    return digest.hexdigest()


def standstill_on(day: date) -> Standstill | None:
    """The last cycle that moved nothing, if the books stand just as it left them."""
    last = next(iter(all_rows(Standstill)), None)
    return last if last and last.date == day and last.fingerprint == _fingerprint(day) else None


def note_standstill(day: date, open_runs: int) -> None:
    """Record that a cycle has moved nothing. The caller holds the lock, and has saved its book."""
    bulk.upsert_rows(
        Standstill, ["id"], ["date", "fingerprint", "open_runs"], [(1, day, _fingerprint(day), open_runs)]
    )
