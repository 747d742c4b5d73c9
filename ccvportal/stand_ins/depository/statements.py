"""When the CCV gets the statements of its accounts, and what they say."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from ccvportal.common.moments import instant
from ccvportal.common.money import CASH
from ccvportal.rulebook.business_days import DAY, Calendar
from ccvportal.stand_ins.depository.books import Account, Books, Entry, Notice, Says

# After a longer stop, the earlier days get no statement.
CATCHING_UP = timedelta(days=31)


@dataclass(frozen=True)
class Hours:
    closes_at: time = time(18)
    intraday: tuple[time, ...] = (time(12),)


@dataclass(frozen=True)
class Statement:
    """One account's cash, or its securities, with the day's movements so far."""

    balances: dict[str, int]
    entries: list[Entry]
    opening: int


def statement_of(books: Books, notice: Notice) -> Statement:
    account, cash = books.account(notice.subject), notice.says == Says.CASH_STATEMENT
    balances, entries = Counter(account.holdings), list[Entry]()
    assert notice.day
    for entry in reversed(books.entries):
        if entry.day < notice.day:
            break
        if entry.number > notice.entry or entry.day > notice.day:
            balances[entry.asset] -= entry.change_in(account.number)
        elif entry.change_in(account.number) and (entry.asset == CASH) == cash:
            entries.append(entry)
    if not cash:
        return Statement(
            {key: n for key, n in sorted(balances.items()) if n and key != CASH}, entries[::-1], 0
        )
    opening = balances[CASH] - sum(entry.change_in(account.number) for entry in entries)
    return Statement({CASH: balances[CASH]}, entries[::-1], opening)


def issue(books: Books, now: datetime, day: date, *, final: bool, accounts: Iterable[Account] = ()) -> None:
    """Of these accounts, or of all the CCV's. An account gets one for each kind of asset it has ever held."""
    for account in accounts or books.reported():
        kinds = {
            Says.CASH_STATEMENT if one == CASH else Says.SECURITIES_STATEMENT for one in account.holdings
        }
        account.statements += 1
        for says in sorted(kinds):
            books.say(
                Notice(says, now, "", account.number, len(books.entries), day, final, account.statements)
            )


def issue_due(books: Books, now: datetime, hours: Hours) -> None:
    """Issue those whose time has come. A movement after its day's close brings that day's statement again."""
    since = max(books.stated_at or now, now - CATCHING_UP)
    late = [
        entry
        for entry in books.entries[books.stated_entry :]
        if entry.at >= instant(entry.day, hours.closes_at)
    ]
    said, day = books.notices, since.date()
    while day <= now.date():
        worked = Calendar().is_business_day(day)
        if since < instant(day, hours.closes_at) <= now and (
            worked or any(one.day == day for one in books.entries)
        ):
            issue(books, now, day, final=True)
        elif touched := {side for one in late if one.day == day for side in (one.source, one.target)}:
            for account in books.reported():
                if account.number in touched:
                    issue(books, now, day, final=True, accounts=[account])
        elif worked and day == now.date() and any(since < instant(day, at) <= now for at in hours.intraday):
            issue(books, now, day, final=False)
        day += DAY
    # The books are not written again merely because time has passed.
    if books.notices > said or books.stated_at is None:
        books.stated_at, books.stated_entry = now, len(books.entries)
