"""Netting (articles 336 to 341): at the opening, and again at the start of each cycle."""

from collections import defaultdict

import numpy as np
from django.db.models import F, Q
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from settlement.cycles import early_deliveries
from settlement.cycles.book import Book
from settlement.cycles.rules.grouping import Sides, groups
from settlement.cycles.rules.nets import OpenRun
from settlement.models import Batch, Detour, Trade, TradeEvent
from settlement.positions.for_margin import determined_to
from settlement.trades.detours import event
from settlement.words import BUY, CROSS, SELL, Outcome, Status

TERMS = (
    "id",
    "security",
    "seller",
    "buyer",
    "millisecond",
    "exchange",
    "folio",
    "quantity",
    "price",
    "amount",
)
FINAL = (Status.REGISTERED, Status.REJECTED, Status.CANCELLED)
# Any other mark is the id of a sale that is a run of its own.
PLAIN, ANSWERED = 0, -1


def _detoured(detour: Detour) -> list[int]:
    trade = detour.trade
    alone = detour.held or detour.early == Detour.Early.MOVED
    sale = trade.id if alone else ANSWERED if detour.seller_answered else PLAIN
    return [
        *(trade.id, trade.security_id, detour.seller_id, detour.buyer_id, trade.millisecond, trade.exchange),
        *(
            trade.folio,
            detour.shares,
            detour.price,
            trade.amount,
            sale,
            ANSWERED if detour.buyer_answered else PLAIN,
        ),
    ]


def _sides(batch: Batch, last: int, waiting: list[Detour], registered: list[Detour]) -> Sides:
    plain = bulk.fetch_integers(
        Trade.objects.filter(id__range=(max(batch.netted_to + 1, batch.first_trade), last), batch=batch),
        *TERMS,
    )
    if waiting:
        plain = plain[:, ~np.isin(plain[0], [detour.pk for detour in waiting])]
    marks = np.zeros((2, plain.shape[1]), np.int64)
    if not registered:
        return Sides(*plain, *marks)
    detoured = np.array([_detoured(detour) for detour in registered], np.int64).reshape(-1, len(TERMS) + 2).T
    return Sides(*np.hstack([np.vstack([plain, marks]), detoured]))


def _form_runs(book: Book, batch: Batch, last: int) -> None:
    waiting = list(
        Detour.objects.filter(passed=False, trade__batch=batch, trade__lte=last).select_related("trade")
    )
    registered = {detour.pk: detour for detour in waiting if detour.status == Status.REGISTERED}
    early_deliveries.move_to_settlement(book, list(registered.values()))
    # A reverse split can leave a trade with no shares, and then only its amount is owed.
    for detour in [detour for detour in registered.values() if not detour.shares]:
        book.add_cash(detour.seller_id, detour.trade.amount)
        book.add_cash(detour.buyer_id, -detour.trade.amount)
        del registered[detour.pk]
    for account, security, side, mark, quantity, amount, lots in groups(
        _sides(batch, last, waiting, list(registered.values()))
    ):
        run = OpenRun(0, account, security, batch.pk, side, quantity, amount, answered=mark == ANSWERED)
        run.due, run.trade_date, run.lots = batch.due, batch.trade_date, lots
        if mark > 0 and side == SELL:
            detour = registered[mark]
            run.held, run.answered, run.early = (
                detour.held,
                detour.seller_answered,
                detour.early == Detour.Early.MOVED,
            )
        book.add(run)
        if side == CROSS:
            book.use(run, quantity, amount, Outcome.CROSSED)
    passed = [detour.pk for detour in waiting if detour.status in FINAL]
    Detour.objects.filter(pk__in=bulk.among(passed)).update(passed=True)
    Batch.objects.filter(pk=batch.pk).update(netted_to=last, exposure=b"")


def batches_to_net(stamp: Stamp) -> list[tuple[Batch, int]]:
    """Each due batch with registered trades that netting has not seen, and its last determined trade."""
    detoured = Detour.objects.filter(passed=False, status__in=FINAL).values("trade__batch")
    due = Batch.objects.filter(Q(netted_to__lt=F("last_trade")) | Q(pk__in=detoured), due__lte=stamp.day)
    batches = list(due.defer("exposure").order_by("due", "trade_date"))
    determined = determined_to() if batches else 0
    return [
        (batch, min(batch.last_trade, determined)) for batch in batches if batch.first_trade <= determined
    ]


def _lapse_holds(book: Book) -> None:
    """A hold lapses at the opening of its last day."""
    events, notices = [], []
    for run in book.runs:
        if run.held and book.last_day_for_shares(run) <= book.day:
            trade, _moment, folio, *_rest = book.lots(run)[0].item()
            events.append(event(book.stamp, trade, TradeEvent.Kind.LAPSED, quantity=run.held))
            message = gettext_noop(
                "The hold on sale %(folio)s of %(security)s has lapsed: today is its last day."
            )
            agent, values = (
                book.roster.trader(run.account).code,
                {"folio": folio, "security": book.keys[run.security]},
            )
            notices += draft(book.stamp, Topic.FAILS, "hold.lapsed", agent, message, **values)
            run.held = 0
            book.touch(run)
    TradeEvent.objects.bulk_create(events)
    publish(notices)


def _offset(book: Book) -> int:
    grouped = book.grouped()
    differences: dict[int, int] = defaultdict(int)
    offset = 0
    for (account, security, side, loan), runs in grouped.items():
        if side == BUY and not loan and (sales := grouped.get((account, security, SELL, False))):
            bought, sold = book.net(runs), book.net(sales)
            if shares := min(bought.shares, sold.shares):
                offset += 1
                differences[account] += book.take(sold, shares, Outcome.OFFSET)
                differences[account] -= book.take(bought, shares, Outcome.OFFSET)
    for account, difference in differences.items():
        book.add_cash(account, difference)
    return offset


def net(book: Book, batches: list[tuple[Batch, int]]) -> int:
    """Take in what fell due and offset it, without saving the book. Returns how many nets were offset."""
    for batch, last in batches:
        _form_runs(book, batch, last)
    _lapse_holds(book)
    return _offset(book)


@locked
def net_at_opening(stamp: Stamp) -> dict[str, int]:
    book = Book(stamp)
    batches = batches_to_net(stamp)
    offset = net(book, batches)
    book.save()
    if batches or offset:
        audit.record(stamp, "netting.run", stamp.day, offset=offset)
    return {"offset": offset, "open": len(book.runs)}
