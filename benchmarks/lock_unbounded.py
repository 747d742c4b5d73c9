"""The cases of ``benchmarks.lock`` with ``upload_rows`` at ``any_number``: each file is ten times as long."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count, product

from benchmarks.lock_desk import MONTH_AHEAD, SET_UP, TODAY, Desk, Rows, as_file, price_of, sizes, weekdays
from benchmarks.market_days import AGENTS, SECURITIES, day

TIMES = 10


@contextmanager
def _any_number() -> Iterator[None]:
    from tests import builders

    builders.parameters(upload_rows="any_number")
    yield
    builders.parameters(upload_rows="bounded")


def _upload(desk: Desk, kind: str, heading: str, rows: Rows, most: int = 0) -> int:
    with _any_number():
        desk.upload(kind, heading, rows, size := TIMES * (most or sizes().MOST_ROWS[kind]))
    return size


def long_members(desk: Desk) -> Iterator[str]:
    agents = ((f"L{n}", f"Long {n}", "non_clearing", 10**6) for n in count())
    yield f"Upload of {_upload(desk, 'agents', 'code,name,kind,limit', agents):,} agents"
    pairs = ((f"L{n}", AGENTS[3 + place], place + 1, 10**6) for n in count() for place in range(2))
    size = _upload(desk, "sponsorships", "agent,clearing_agent,priority,limit", pairs)
    yield f"Upload of {size:,} sponsorships"
    accounts = ((f"L{n}", f"{2 + n // 1000:02}", f"{n % 1000:03}", f"55{n:05}", f"66{n:05}") for n in count())
    size = _upload(desk, "accounts", "owner,identifier,folio,cash_account,securities_account", accounts)
    yield f"Upload of {size:,} accounts"
    first = date.fromisoformat(MONTH_AHEAD)
    values = (("clearing_fund_minimum", 1000 + n, first + timedelta(n)) for n in count())
    yield f"Upload of {_upload(desk, 'parameters', 'name,value,effective_from', values):,} parameters"


def long_market_data(desk: Desk) -> Iterator[str]:
    heading = "date,security,close"

    def bars(factor: int) -> Rows:
        for when, (n, key) in product(weekdays(100), enumerate(SECURITIES)):
            yield when, key, price_of(n, factor)

    most = sizes().MOST_REWRITTEN_PRICES
    _upload(desk, "prices", heading, bars(3), most)
    yield SET_UP
    yield f"Upload that rewrites {_upload(desk, 'prices', heading, bars(7), most):,} prices"
    with _any_number():
        file = as_file(heading, bars(70), size := TIMES * sizes().MOST_FED_ROWS["prices"])
        desk.post(desk.exchange, "feeds/prices/", **file, exchange="BMV")
    yield f"Feed of {size:,} closes, all doubtful"
    with _any_number():
        yields = ((when, 100, f"L-{when}") for when in weekdays(2000)[1000:])
        file = as_file("date,amount,reference", yields, size := TIMES * sizes().MOST_FED_ROWS["yields"])
        desk.post(desk.depository, "feeds/yield/", **file)
    yield f"Feed of {size:,} yields"
    haircuts = ((f"1_H{n}_A", "domestic", "0.3") for n in count())
    size = _upload(desk, "securities", "security,market,haircut", haircuts, sizes().MOST_HAIRCUTS)
    yield f"Upload of {size:,} haircuts"
    with _any_number():
        listed = ((f"1_G{n}_A", "global") for n in count())
        file = as_file("security,market", listed, size := TIMES * sizes().MOST_FED_ROWS["securities"])
        desk.post(desk.exchange, "feeds/securities/", **file, exchange="BMV")
    yield f"Feed of {size:,} securities"
    listed = ((f"1_L{n}_A", "global") for n in count())
    yield f"Upload of {_upload(desk, 'securities', 'security,market', listed):,} securities"


def long_money(desk: Desk) -> Iterator[str]:
    from ccvportal.interchange.depository.parts import ADVICES_A_PART

    holdings = ((code, "clearing_fund", key, 100) for key, code in product(SECURITIES, AGENTS))
    yield f"Upload of {_upload(desk, 'balances', 'owner,account,asset,balance', holdings):,} balances"
    places = enumerate(product(SECURITIES, AGENTS[2:]))
    shares = ((f"L-{n}", code, "settlement", key, 10) for n, (key, code) in places)
    size = _upload(desk, "advices", "reference,sender,account,asset,amount", shares, ADVICES_A_PART)
    yield f"Upload of {size:,} advices"
    days = [*weekdays(48), day(0), TODAY]
    lines = ((when, key, 11) for key in SECURITIES for when in days)
    size = _upload(desk, "statement", "date,asset,balance", lines)
    yield f"Upload of {size:,} balances in the statements of {len(days)} days"
