"""What an operator does to the stand-in depository's books. Each action gives the lines to print."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ccvportal.cli.simulations import figures
from ccvportal.common.moments import instant_text
from ccvportal.common.money import CASH, asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.files.kinds import DESTINATIONS
from ccvportal.stand_ins.depository import clock, statements, world
from ccvportal.stand_ins.depository.books import Books, Entry

Options = dict[str, Any]


class Action(NamedTuple):
    """``arguments`` has the help of each, or else all that argparse is told about it."""

    help: str
    perform: Callable[[Books, Options], Iterable[str]]
    arguments: dict[str, str | Options]


def _lines(entries: Iterable[Entry]) -> Iterator[str]:
    for entry in entries:
        route = f"{entry.source or entry.payer} -> {entry.target or entry.payer}"
        words = entry.cause, route, asset_text(entry.asset, entry.amount), entry.reference, entry.detail
        yield "  ".join([instant_text(entry.at), entry.leg(credit=True), *filter(None, words)])


def _endow(books: Books, account: str, holdings: list[str]) -> Iterator[str]:
    for holding in holdings:
        name, equals, figure = holding.partition("=")
        if not equals:
            raise Refusal("bad_holding", f"{holding[:40]!r} is not a holding such as MXN=1000000.00.")
        books.endow(account, asset := figures.asset(name), figures.amount(asset, figure))
        yield f"{account} has {asset_text(asset, books.held(account, asset))}."


def _open(books: Books, given: Options) -> Iterator[str]:
    reported = given["owner"].strip().upper() == "CCV"
    account = books.open(
        given["account"], given["owner"], reported=reported, cash_account=given["cash_to"] or ""
    )
    yield f"{account.number} is open, for {account.owner}."
    yield from _endow(books, account.number, given["holding"])


def _transfer(books: Books, given: Options) -> Iterator[str]:
    asset = figures.asset(given["asset"])
    words: dict[str, Any] = {name: given[name] or "" for name in ("reference", "detail", "purpose")}
    what = given["from"], given["to"], asset, figures.amount(asset, given["amount"])
    return _lines([world.transfer(books, clock.now(books), *what, **words)])


def _dividend(books: Books, given: Options) -> Iterator[str]:
    security, per_share = figures.asset(given["security"]), figures.per_share(given["pesos"])
    return _lines(world.pay_dividend(books, clock.now(books), security, per_share))


def _yield(books: Books, given: Options) -> Iterator[str]:
    what = given["account"], figures.amount(CASH, given["pesos"]), given["reference"] or ""
    return _lines([world.pay_yield(books, clock.now(books), *what)])


def _split(books: Books, given: Options) -> Iterator[str]:
    security, ratio = figures.asset(given["security"]), figures.ratio(given["ratio"])
    return _lines(world.split(books, clock.now(books), security, ratio))


def _reverse(books: Books, given: Options) -> Iterator[str]:
    return _lines([world.reverse(books, clock.now(books), given["reference"])])


def _fee(books: Books, given: Options) -> Iterator[str]:
    amount = figures.amount(CASH, given["pesos"])
    return _lines([world.charge_fee(books, clock.now(books), given["account"], amount)])


def _block(books: Books, given: Options) -> Iterator[str]:
    account = books.account(given["account"])
    account.blocked = not given["lift"]
    yield f"{account.number} is {'blocked' if account.blocked else 'no longer blocked'}."


def _statements(books: Books, given: Options) -> Iterator[str]:
    now, before = clock.now(books), books.notices
    statements.issue(books, now, now.date(), final=given["final"])
    yield f"Statements issued: {books.notices - before}."


def _clock(books: Books, given: Options) -> Iterator[str]:
    if sum(bool(given[name]) for name in ("instant", "follow", "real")) > 1:
        raise Refusal("two_clocks", "Give an instant, --follow or --real, and only one of them.")
    if given["instant"] or given["follow"] or given["real"]:
        clock.set_clock(books, given["instant"] and clock.read_instant(given["instant"]), given["follow"])
    kind = "until it is set again" if books.clock_at else f"by {books.clock_file or 'the machine'}"
    yield f"It is {instant_text(clock.now(books))} in Mexico City, {kind}."


def _books(books: Books, given: Options) -> Iterator[str]:
    accounts = [books.account(given["account"])] if given["account"] else list(books.accounts.values())
    numbers = {account.number for account in accounts}
    if given["movements"]:
        yield from _lines(entry for entry in books.entries if numbers & {entry.source, entry.target})
    elif given["instructions"]:
        for order in books.orders.values():
            if not given["account"] or numbers & {order.source, order.target}:
                done = f"{asset_text(order.asset, order.done)} of {asset_text(order.asset, order.amount)}"
                reason = f"  {order.refusal[1]}" if order.refusal else ""
                yield f"{order.reference}  {order.state}  {order.source} -> {order.target}  {done}{reason}"
    else:
        for account in accounts:
            yield f"{account.number}  {account.owner}"
            yield from (f"  {asset_text(*held)}" for held in sorted(account.holdings.items()) if held[1])
        yield f"Messages still to send: {len(books.outbox)}."
        if counts := [f"{name} {count}" for name, count in sorted(books.faults.items())]:
            yield f"Faults so far: {', '.join(counts)}."


def _flag(help: str) -> Options:
    return {"action": "store_true", "help": help}


HOLDING = "such as MXN=1000000.00 or 1_WALMEX_*=5000"
SECURITY = "its key, such as 1_WALMEX_*"
ACTIONS = {
    "open": Action(
        "Open an account.",
        _open,
        {
            "account": "its number, as the CCV has it on file",
            "owner": "CCV, which is sent its advices and statements; or an agent's code, or any name",
            "holding": {"nargs": "*", "default": [], "help": f"what it begins with, {HOLDING}"},
            "--cash-to": {"metavar": "ACCOUNT", "help": "where the dividends on its shares are paid"},
        },
    ),
    "fund": Action(
        "Add to what an account began with. It is no movement, and nobody is told.",
        lambda books, given: _endow(books, given["account"], given["holding"]),
        {"account": "its number", "holding": {"nargs": "+", "help": HOLDING}},
    ),
    "transfer": Action(
        "A member pays in or delivers, a lender lends, or anybody else sends something.",
        _transfer,
        {
            "from": "an account that is not the CCV's",
            "to": "any account",
            "asset": "MXN, or a security's key",
            "amount": "pesos, or shares",
            "--reference": "the sender's, of up to 16 characters",
            "--detail": "what the sender writes",
            "--purpose": {"choices": DESTINATIONS, "help": "only ISO 20022 carries it, and only for cash"},
        },
    ),
    "dividend": Action(
        "Pay a dividend on the shares that each account holds.",
        _dividend,
        {"security": SECURITY, "pesos": "for each share"},
    ),
    "yield": Action(
        "Pay yield into an account.",
        _yield,
        {"account": "its number", "pesos": "the amount", "--reference": "of up to 16 characters"},
    ),
    "split": Action(
        "Split a security in every account.",
        _split,
        {"security": SECURITY, "ratio": "new shares for old, such as 2:1 or 1:10"},
    ),
    "reverse": Action("Take back a credit.", _reverse, {"reference": "the stand-in's, or the sender's"}),
    "fee": Action(
        "Charge a fee, of which only the statement tells.",
        _fee,
        {"account": "its number", "pesos": "the amount"},
    ),
    "block": Action(
        "Reject the CCV's instructions to an account.",
        _block,
        {"account": "its number", "--lift": _flag("accept them again")},
    ),
    "statements": Action(
        "Issue the statements of the CCV's accounts now.",
        _statements,
        {"--final": _flag("as at the day's end")},
    ),
    "clock": Action(
        "Show the clock, or set it.",
        _clock,
        {
            "instant": {"nargs": "?", "help": "stand still at this instant, such as 2026-02-04T10:30"},
            "--follow": {"type": Path, "metavar": "FILE", "help": "read the instant from this file, always"},
            "--real": _flag("go by the machine's clock, as at first"),
        },
    ),
    "books": Action(
        "Show what each account holds.",
        _books,
        {
            "account": {"nargs": "?", "help": "only this one"},
            "--movements": _flag("list the movements instead"),
            "--instructions": _flag("list the CCV's instructions instead"),
        },
    ),
}
