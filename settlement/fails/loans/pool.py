"""Where only the pool is short there is no cash settlement: the CCV's capital lends it what it lacks."""

from collections import Counter

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.ledger.accounts import CAPITAL, POOL
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from settlement.cycles.book import Book, anything_open
from settlement.models import CashBalance, PoolLoan, Run
from settlement.words import Shortage, Side


def unrepaid() -> QuerySet[PoolLoan]:
    """The latest loan or repayment between the capital and the pool, if it leaves anything owed."""
    return PoolLoan.objects.filter(pk=PoolLoan.objects.order_by("-pk").values("pk")[:1], owed__gt=0)


def owed_to_capital() -> int:
    return unrepaid().values_list("owed", flat=True).first() or 0


def _needed(book: Book) -> int:
    """What the pool must hold for the next cycle to settle all that waits on it and has had its last day."""
    differences: Counter[int] = Counter()
    expired = set()
    for run in book.runs:
        if run.cause == Shortage.POOL:
            differences[run.security] += run.open_amount if run.side == Side.SELL else -run.open_amount
            if run.last_day and run.last_day <= book.day:
                expired.add(run.security)
    needed = sum(max(differences[security], 0) for security in expired)
    # A cycle pays every cash creditor before it turns to the securities.
    everyone = needed > 0
    for rows in book.cash_balances.values():
        if rows and rows[0].amount > 0 and (everyone or (rows[0].last_day and rows[0].last_day <= book.day)):
            needed += sum(row.amount for row in rows)
    return needed


def _lend(stamp: Stamp, amount: int) -> None:
    if amount:
        PoolLoan.objects.create(at=stamp.at, amount=amount, owed=owed_to_capital() + amount)
        post(stamp, "pool_loan", [Move(CAPITAL, POOL, amount)])


@locked
def lend_to_pool(stamp: Stamp) -> dict[str, int]:
    """Lend the pool what it lacks for obligations that have had their last day, as far as capital goes."""
    shares = Run.objects.open().filter(cause=Shortage.POOL, last_day__lte=stamp.day)
    if not shares.exists() and not CashBalance.objects.filter(amount__gt=0, last_day__lte=stamp.day).exists():
        return {}
    if (lacking := _needed(Book(stamp)) - balance(POOL)) <= 0:
        return {}
    lent = min(lacking, balance(CAPITAL))
    _lend(stamp, lent)
    if lent == lacking:
        message = gettext_noop("The pool lacked %(lacking)s, and the CCV's capital has lent it.")
    else:
        message = gettext_noop(
            "The pool lacks %(lacking)s and the capital had %(lent)s. Fund either of them."
        )
    values = {"lacking": money_text(lacking), "lent": money_text(lent), "link": links.LOANS}
    notify(stamp, Topic.OPERATIONS, "pool.short", STAFF, message, **values)
    return {"loans": int(lent > 0)}


@locked
def repay_capital(stamp: Stamp) -> None:
    """Repay the capital's loan once nothing is open, as far as the pool's cash goes."""
    if (owed := owed_to_capital()) and not anything_open():
        _lend(stamp, -min(owed, balance(POOL)))
