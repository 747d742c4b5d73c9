"""How long each upload and each heavy request holds the books' lock. Each line is a name and seconds.

    DATABASE_URL=... python -m benchmarks.lock [CASE ...]

The database is a replay of ``benchmarks.market_days`` that has just netted its day, so every net is open.
Each file has as many rows as its kind may. A line gives the longest that the lock was held at a stretch,
until the commit, in all that the case takes: sending, checking, asking for approval, the approver's page,
approving and loading.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from itertools import count, product
from typing import Any
from unittest.mock import patch

import django
import numpy as np

from benchmarks.lock_defaults import default
from benchmarks.lock_depository import replies, reversals, shared_advices, statements
from benchmarks.lock_desk import (
    ENTRIES,
    MONTH_AHEAD,
    SET_UP,
    TODAY,
    TRADES_SENT,
    Desk,
    Rows,
    as_file,
    price_of,
    sizes,
    weekdays,
)
from benchmarks.lock_reports import listing, shared_reports
from benchmarks.lock_unbounded import long_market_data, long_members, long_money
from benchmarks.market_days import AGENTS, SECURITIES, TRADES, day

HISTORY_DAYS = 500

clock: Callable[[], float] = time.perf_counter


@contextmanager
def stretches() -> Iterator[list[float]]:
    """Notes the seconds from each taking of the lock to the end of its transaction."""
    from django.db import DEFAULT_DB_ALIAS, connections

    database, seconds = connections[DEFAULT_DB_ALIAS], [0.0]
    state: dict[str, Any] = {"holds": False, "since": None}

    def note(_database: Any, holds: bool) -> None:
        state.update(holds=holds, since=state["since"] or clock())

    def ending(end: Callable[[], None]) -> None:
        end()
        if state["since"]:
            seconds.append(clock() - state["since"])
        state["since"] = None

    with (
        patch.object(
            type(database), "holds_books_lock", property(lambda _: state["holds"], note), create=True
        ),
        patch.object(database, "commit", partial(ending, database.commit)),
        patch.object(database, "rollback", partial(ending, database.rollback)),
    ):
        yield seconds


def members(desk: Desk) -> Iterator[str]:
    kinds = ("clearing", "non_clearing")
    desk.upload(
        "agents", "code,name,kind,limit", ((f"N{n}", f"Agent {n}", kinds[n > 0], 10**6) for n in count())
    )
    yield "Upload of agents"
    pairs = ((f"N{n}", AGENTS[place], place + 1, 10**6) for n in count(1) for place in range(2))
    desk.upload("sponsorships", "agent,clearing_agent,priority,limit", pairs)
    yield "Upload of sponsorships"
    accounts = ((f"N{n}", "01", f"{n:03}", f"77{n:05}", f"88{n:05}") for n in count())
    desk.upload("accounts", "owner,identifier,folio,cash_account,securities_account", accounts)
    yield "Upload of accounts"
    first = date.fromisoformat(MONTH_AHEAD)
    values = (("minimum_contribution", 1000 + n, first + timedelta(n)) for n in count())
    desk.upload("parameters", "name,value,effective_from", values)
    yield "Upload of parameters"


def securities(desk: Desk) -> Iterator[str]:
    heading = "security,market"
    haircuts = ((key, "domestic", "0.25") for key in SECURITIES)
    desk.upload("securities", f"{heading},haircut", haircuts, sizes().MOST_HAIRCUTS)
    yield "Upload of haircuts"
    desk.upload("securities", heading, ((f"1_U{n}_A", "domestic") for n in count()))
    yield "Upload of securities"
    desk.feed("securities/", "securities", heading, ((f"1_F{n}_A", "domestic") for n in count()))
    yield "Feed of new securities"
    desk.feed("securities/", "securities", heading, ((f"1_F{n}_A", "global") for n in count()))
    yield "Feed that changes every security"


def prices(desk: Desk) -> Iterator[str]:
    heading = "date,security,close,volume"

    def bars(factor: int) -> Rows:
        for when, (n, key) in product(weekdays(HISTORY_DAYS), enumerate(SECURITIES)):
            yield when, key, price_of(n, factor), 1000 + n

    desk.upload("prices", heading, bars(1), HISTORY_DAYS * len(SECURITIES))
    yield "Upload of 500 days' prices and volumes"
    desk.upload("prices", heading, bars(2), sizes().MOST_REWRITTEN_PRICES)
    yield "Upload that rewrites every price"
    desk.feed("prices/", "prices", heading, bars(20))
    yield "Feed of closes, all doubtful"
    rates = ((when, name, 9) for when in weekdays(10_000) for name in ("TIIE28", "FIX"))
    desk.upload("rates", "date,rate,value", rates)
    yield "Upload of rates"
    desk.feed("yield/", "yields", "date,amount,reference", ((when, 100, when) for when in weekdays(1000)))
    yield "Feed of yields"


def custody(desk: Desk) -> Iterator[str]:
    from ccvportal.interchange.depository.parts import ADVICES_A_PART
    from tests.interchange.samples import camt, entry, post_file, transfer

    holdings = ((code, "contributions", key, 100) for key, code in product(SECURITIES, AGENTS))
    desk.upload("balances", "owner,account,asset,balance", holdings)
    yield "Upload of balances"
    heading = "reference,sender,account,asset,amount"
    shares = (
        (f"A-{n}", code, "settlement", key, 10) for n, (key, code) in enumerate(product(SECURITIES, AGENTS))
    )
    desk.upload("advices", heading, shares, ADVICES_A_PART)
    yield "Upload of advices"
    assert (
        desk.post(desk.depository, "feeds/advices/file/", **as_file(heading, shares, ENTRIES))["new"]
        == ENTRIES
    )
    yield "Feed of 10,000 advices"
    deposits = ((f"D-{n}", AGENTS[n % len(AGENTS)], "contributions", "MXN", 1000 + n) for n in count())
    assert desk.post(desk.depository, "feeds/advices/file/", **as_file(heading, deposits, 200))["new"] == 200
    yield "Feed of 200 deposits"
    message = camt(
        *(entry(f"M-{n}", f"{100 + n}.00", transfer(AGENTS[n % len(AGENTS)])) for n in range(ENTRIES))
    )
    assert post_file(desk.depository, "feeds/messages/", message).json()["result"]["applied"] == 1
    yield "One message of 10,000 advices"
    lines = ((when, f"1_S{n:04}_A", 7) for n in count() for when in [*weekdays(3), day(0), TODAY])
    statement = as_file("date,asset,balance", lines, sizes().MOST_ROWS["statement"])
    assert desk.post(desk.depository, "feeds/statement/", **statement)["new"]
    yield "Statements of five days that differ in every row"


def decisions(desk: Desk) -> Iterator[str]:
    most_traded, second, third = SECURITIES[:3].tolist()
    ask, why = partial(desk.post, desk.staff), {"source": "A benchmark"}
    dividend = {"per_share": "0.10", "record_date": day(2), "paid_on": day(3)}
    ask("corporate-actions/dividends/", security=most_traded, **dividend, **why)
    ask("corporate-actions/splits/", security=most_traded, new=2, old=1, effective_on=day(4), **why)
    ask(
        "corporate-actions/splits/",
        security=second,
        new=2,
        old=1,
        effective_on=day(-20),
        confirmed=True,
        **why,
    )
    yield "A dividend, a coming split and a past one"
    ask("prices/new/", security=second, date=day(0), close="30", accept_jump=True)
    ask(f"securities/{third}/mark/override/", price="30", reason="A benchmark")
    ask(f"securities/{third}/haircut/", per_cent="40", effective_from=MONTH_AHEAD)
    ask("parameters/margin_flat_rate/change/", value="0.3", effective_from=MONTH_AHEAD, **why)
    ask("calendar/changes/new/", date=day(10), change="close", **why)
    yield "A price, a mark, a haircut, a parameter and a holiday"


def split(desk: Desk) -> Iterator[str]:
    from settlement.models import Restatement

    terms = {"security": str(SECURITIES[0]), "new": 3, "old": 2, "effective_on": TODAY, "confirmed": True}
    desk.post(desk.staff, "corporate-actions/splits/", **terms, source="A benchmark")
    assert Restatement.objects.exists()
    yield "A split of the most traded security, on its own day"


def claims(desk: Desk) -> Iterator[str]:
    """Staff enter it for the largest agent, so it is rehearsed and approved."""
    from settlement.models import Trade

    sales = Trade.objects.filter(seller__agent__code=AGENTS[0]).exclude(buyer__agent__code=AGENTS[0])
    sale = sales.filter(security__key=SECURITIES[0]).earliest("pk").key
    for_it = {"on_behalf_of": str(AGENTS[0]), "behalf_reason": "A benchmark"}
    desk.post(desk.staff, f"trades/{sale}/sell/claim/", reason="A benchmark", **for_it)
    desk.post(desk.staff, f"trades/{sale}/sell/claim/uphold/", resolution="A benchmark", agent=str(AGENTS[5]))
    yield "A claim on a netted trade, upheld"


def trades(desk: Desk) -> Iterator[str]:
    from ccvportal.common import clock as books_clock

    books_clock.simulate(books_clock.now() + timedelta(hours=1))
    chance = np.random.default_rng(1)

    def sent(first: int) -> Rows:
        for folio in range(first, first + TRADES_SENT):
            security, (seller, buyer) = (
                chance.integers(100, len(SECURITIES)),
                AGENTS[chance.integers(2, len(AGENTS), 2)],
            )
            yield (
                TODAY,
                "08:45:00",
                "BMV",
                folio,
                SECURITIES[security],
                seller,
                buyer,
                100,
                price_of(security),
            )

    desk.upload("trades", ",".join(TRADES), sent(1), TRADES_SENT)
    yield "Upload of 100,000 trades"
    fed = desk.post(desk.exchange, "feeds/trades/", **as_file(",".join(TRADES), sent(10**6), TRADES_SENT))
    assert fed["new"] == TRADES_SENT
    yield "Feed of 100,000 trades"
    partly = partial(desk.post, desk.exchange, "feeds/trades/?partial=true")
    assert partly(**as_file(",".join(TRADES), sent(2 * 10**6), TRADES_SENT))["new"] == TRADES_SENT
    yield "Feed of 100,000 trades, to book whichever are good"
    unknown = ((*row[:4], "1_NONE_A", *row[5:]) for row in sent(3 * 10**6))
    file = as_file(",".join(TRADES), unknown, TRADES_SENT)
    assert desk.exchange.post("/api/v1/feeds/trades/", file, format="multipart").json()["code"] == "bad_rows"
    yield "Feed of 100,000 trades, refused for every row"
    file["file"].seek(0)
    fed = partly(**file)
    assert fed["set_aside"] + fed["waiting"] == TRADES_SENT
    yield "Feed of 100,000 trades, none of which can be booked"
    desk.post(desk.exchange, "feeds/trades/", **as_file(",".join(TRADES), sent(4 * 10**6), TRADES_SENT))
    yield "Feed of 100,000 more, while those are set aside"


CASES = {
    case.__name__: case
    for case in (
        *(claims, decisions, split, members, prices, securities, custody, trades),
        *(listing, shared_reports, reversals, replies, statements, default, shared_advices),
    )
}
# These run only when they are named.
UNBOUNDED = {case.__name__: case for case in (long_money, long_members, long_market_data)}


def measure(names: Sequence[str]) -> None:
    desk = Desk()
    with stretches() as seconds:
        for name in names or CASES:
            for label in (CASES | UNBOUNDED)[name](desk):
                if label != SET_UP:
                    print(label, f"{max(seconds):.2f}", flush=True)
                seconds[:] = [0.0]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"DJANGO_SETTINGS_MODULE": "ccvportal.settings", "CCV_DATA_DIR": folder}
        django.setup()
        from django.test.utils import setup_test_environment

        setup_test_environment()
        measure(sys.argv[1:])


if __name__ == "__main__":
    main()
