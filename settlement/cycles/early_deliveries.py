"""Early deliveries: shares that a seller hands over before the due date, which frees the sale of margin.

Shares reach the agent's guarantee account by the depository's advice, and the agent links them to a whole
sale. Either may come first.
"""

from collections import Counter
from collections.abc import Sequence

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import by_count
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balances_of
from ccvportal.ledger.posting import Move, post
from settlement.cycles.book import Book
from settlement.models import Batch, Detour, Trade, TradeEvent
from settlement.trades.detours import event, live_detour

Early = Detour.Early


def _guarantee_account(code: str) -> Account:
    return Account(code, Kind.EARLY_DELIVERY)


def _in_state(state: Early) -> QuerySet[Detour]:
    return Detour.objects.filter(passed=False, early=state).select_related("trade__security", "seller__agent")


def awaiting_the_depository() -> QuerySet[Detour]:
    """The sales whose early delivery was asked for and whose shares have not arrived, oldest first."""
    return _in_state(Early.REQUESTED).order_by("pk")


def unlinked_shares() -> Counter[tuple[str, str]]:
    """What is in the guarantee accounts and covers no sale yet, by agent and security."""
    free = Counter(balances_of(Kind.EARLY_DELIVERY))
    for detour in _in_state(Early.LINKED) if free else ():
        free[detour.seller.agent.code, detour.trade.security.key] -= detour.shares
    return free


def _mark(stamp: Stamp, detours: Sequence[Detour], state: Early, kind: TradeEvent.Kind | None = None) -> None:
    for detour in detours:
        detour.early = state
    Detour.objects.filter(pk__in=bulk.among(detour.pk for detour in detours)).update(early=state)
    if kind:
        TradeEvent.objects.bulk_create(event(stamp, one.pk, kind, quantity=one.shares) for one in detours)


@article("344")
def link_requests(stamp: Stamp) -> None:
    """Link the requests whose shares have arrived, oldest first. The caller holds the lock."""
    free, linked = unlinked_shares(), []
    for detour in awaiting_the_depository():
        key = (detour.seller.agent.code, detour.trade.security.key)
        if free[key] >= detour.shares:
            free[key] -= detour.shares
            linked.append(detour)
    _mark(stamp, linked, Early.LINKED, TradeEvent.Kind.EARLY_LINKED)


@article("343.I", "344", "503.II")
@locked
def deliver_early(stamp: Stamp, sale: Trade, quantity: int | None = None) -> bool:
    """Ask to link early shares to a whole sale. False if they have not arrived, and the request waits."""
    detour = live_detour(sale)
    if quantity not in (None, detour.shares):
        message = by_count(
            detour.shares,
            _("An early delivery covers a whole sale (503.II): 1 share."),
            _("An early delivery covers a whole sale (503.II): %(shares)s shares."),
        )
        raise Refusal("partial_early_delivery", message % {"shares": f"{detour.shares:,}"})
    if detour.seller_id == detour.buyer_id:
        raise Refusal(
            "trade_is_cross", _("A cross is extinguished against itself, so there is nothing to deliver.")
        )
    if detour.early:
        raise Refusal(
            "already_delivered_early", _("Sale %(key)s already has an early delivery.") % {"key": sale.key}
        )
    if Batch.objects.filter(pk=sale.batch_id, due__lte=stamp.day).exists():
        raise Refusal(
            "already_due", _("Sale %(key)s is due; deliver to the settlement account.") % {"key": sale.key}
        )
    detour.early = Early.REQUESTED
    detour.save()
    event(stamp, sale.pk, TradeEvent.Kind.EARLY_REQUESTED, quantity=detour.shares).save()
    audit.record(stamp, "sale.deliver_early", sale.key, agent=detour.seller.agent.code)
    link_requests(stamp)
    return _in_state(Early.LINKED).filter(pk=sale.pk).exists()


def early_moves(book: Book, detours: Sequence[Detour]) -> list[Move]:
    """The moves that take these sales' early shares to the settlement accounts from which they deliver."""
    return [
        Move(
            _guarantee_account(book.roster.trader(detour.seller_id).code),
            Account(book.roster.settler(detour.seller_id).code, Kind.SETTLEMENT),
            detour.shares,
            book.keys[detour.trade.security_id],
        )
        for detour in detours
        if detour.early == Early.LINKED
    ]


@article("345")
def move_to_settlement(book: Book, detours: Sequence[Detour]) -> None:
    """As these sales enter netting, move the shares that were delivered early to the settlement account."""
    if linked := [detour for detour in detours if detour.early == Early.LINKED]:
        post(book.stamp, "early_delivery", early_moves(book, linked))
        _mark(book.stamp, linked, Early.MOVED)


def give_back(stamp: Stamp, trade_ids: Sequence[int]) -> None:
    """Return the early deliveries of sales that were rejected, cancelled or registered to another seller.

    The caller holds the lock.
    """
    linked = list(_in_state(Early.LINKED).filter(pk__in=bulk.among(trade_ids)))
    moves = [
        Outflow(
            Instructed.EARLY_DELIVERY,
            _guarantee_account(one.seller.agent.code),
            one.shares,
            one.trade.security.key,
            cause=one.trade.key,
        )
        for one in linked
    ]
    send_out(stamp, "early_delivery_return", moves)
    _mark(stamp, linked, Early.RETURNED, TradeEvent.Kind.EARLY_RETURNED)
    _in_state(Early.REQUESTED).filter(pk__in=bulk.among(trade_ids)).update(early="")
