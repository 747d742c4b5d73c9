"""Carrying out the CCV's instructions: each reference once, however often it comes."""

import logging
from dataclasses import dataclass
from datetime import date, datetime

from ccvportal.common.moments import instant
from ccvportal.common.money import asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.interchange.formats.values import Asset
from ccvportal.stand_ins.depository.books import Books, Cause, Entry, Notice, Order, Says, Standard
from ccvportal.stand_ins.depository.faults import Fault, Faults

logger = logging.getLogger(__name__)

# ISO's codes of rejection for securities. Those for cash follow from them.
BAD_ACCOUNT, BAD_AMOUNT, CORPORATE_EVENT, OTHER = "SAFE", "DQUA", "CAEV", "OTHR"
CODES = {"unknown_account": BAD_ACCOUNT, "same_account": BAD_ACCOUNT, "not_covered": BAD_AMOUNT}


@dataclass(frozen=True)
class Request:
    """An instruction as it was read, or with ``cancels`` the request to call one off."""

    reference: str
    standard: Standard
    asset: Asset
    amount: int = 0
    source: str = ""
    target: str = ""
    day: date | None = None
    cancels: bool = False


def _asset_name(books: Books, request: Request) -> str:
    """A security goes by whichever of its names the account holds it under."""
    names = [name for name in (request.asset.currency, *request.asset.names, request.asset.isin) if name]
    account = books.find(request.source)
    return next((name for name in names if account and name in account.holdings), names[0] if names else "")


def _status(books: Books, now: datetime, order: Order, says: Says, *, copy: bool = False) -> None:
    books.say(Notice(says, now, subject=order.reference, copy=copy))


def refuse(books: Books, now: datetime, order: Order, code: str, reason: str) -> None:
    """Refuse all that has not been carried out.

    The agent reads the reason as it is. So it is in Spanish, and without accents, which SWIFT lacks.
    """
    order.refusal, order.next_at = (code, reason), None
    _status(books, now, order, Says.REJECTED)
    logger.info("%s: rejected. %s", order.reference, reason)


def _answer_again(books: Books, now: datetime, order: Order) -> None:
    """Whoever sends it again may have lost the answers."""
    if order.accepted:
        _status(books, now, order, Says.ACCEPTED, copy=True)
    for entry in books.entries:
        if entry.cause == Cause.INSTRUCTION and entry.reference == order.reference:
            books.advise(entry, now, copy=True)
    if order.refusal or order.cancelled:
        _status(books, now, order, Says.CANCELLED if order.cancelled else Says.REJECTED, copy=True)


def _check(books: Books, order: Order) -> None:
    for number in (order.source, order.target):
        if not books.find(number):
            raise Refusal("unknown_account", f"No existe la cuenta {number}.")
    if not books.account(order.source).reported:
        raise Refusal("unknown_account", f"La cuenta {order.source} no es del ordenante.")
    if books.account(order.source) is books.account(order.target):
        raise Refusal("same_account", "La cuenta de origen es la de destino.")
    if books.account(order.target).blocked:
        raise Refusal("unknown_account", f"La cuenta {order.target} tiene un bloqueo.")
    if order.amount <= 0:
        raise Refusal("not_covered", "El importe debe ser mayor que cero.")


def _refused_by_chance(books: Books, faults: Faults, order: Order) -> bool:
    """The trouble passes: what is instructed anew after it goes through."""
    route = f"{order.source} {order.target} {order.asset}"
    if route in books.just_refused:
        books.just_refused.remove(route)
    elif faults.strikes(books, Fault.REJECT, order.reference):
        books.just_refused.append(route)
    return route in books.just_refused


def _take_in(books: Books, now: datetime, faults: Faults, order: Order, day: date | None) -> None:
    try:
        _check(books, order)
    except Refusal as refusal:
        refuse(books, now, order, CODES[refusal.code], refusal.message)
        return
    if _refused_by_chance(books, faults, order):
        refuse(books, now, order, OTHER, "La cuenta de destino tiene un bloqueo temporal.")
        return
    order.accepted, order.next_at = True, max(now, instant(day)) if day else now
    if faults.strikes(books, Fault.DELAY, order.reference):
        order.next_at += faults.wait(order.reference)
    _status(books, now, order, Says.ACCEPTED)


def _cancel(books: Books, now: datetime, request: Request) -> None:
    """A request that overtakes its instruction still stops it. One that is too late changes nothing."""
    new = Order(request.reference, request.standard, request.asset.currency, next_at=now)
    order = books.orders.setdefault(request.reference, new)
    if order.next_at and not order.done:
        order.cancelled, order.next_at = True, None
        _status(books, now, order, Says.CANCELLED)
    else:
        _answer_again(books, now, order)


def receive(books: Books, now: datetime, faults: Faults, request: Request) -> None:
    if request.cancels:
        _cancel(books, now, request)
        return
    figures = _asset_name(books, request), request.amount, request.source, request.target
    new = Order(request.reference, request.standard, *figures)
    order = books.orders.setdefault(request.reference, new)
    order.times_received += 1
    if order is new:
        _take_in(books, now, faults, order, request.day)
    elif order.figures == figures or order.cancelled:
        _answer_again(books, now, order)
    else:
        # A rejection would be taken for the first one's.
        logger.warning("%s: ignored. That reference has come before, with other figures.", order.reference)


def _carry_out(books: Books, now: datetime, order: Order, amount: int) -> None:
    left = order.amount - order.done - amount
    sides = order.source, order.target, order.asset, amount, order.reference
    books.move(Entry(0, now, Cause.INSTRUCTION, *sides, previously=order.done, remaining=left))
    order.done += amount
    order.next_at = order.next_at if left else None
    logger.info("%s: %s to %s.", order.reference, asset_text(order.asset, amount), order.target)


def _go_on(books: Books, now: datetime, faults: Faults, order: Order) -> None:
    amount = order.amount - order.done
    books.require_room(order.source, order.asset, -amount)
    if not order.done and amount > 1 and faults.strikes(books, Fault.PART, order.reference):
        # Half is the hardest part for a reader, which must tell two equal parts from one sent twice.
        dice = faults.dice("size", order.reference)
        amount = dice.choice([amount // 2, dice.randint(1, amount - 1)])
        order.next_at = now + faults.wait("rest", order.reference)
    _carry_out(books, now, order, amount)


def work(books: Books, now: datetime, faults: Faults) -> None:
    """Go on with the instructions whose time has come, in the order in which they arrived."""
    for order in books.orders.values():
        if order.next_at and order.next_at <= now:
            try:
                _go_on(books, now, faults, order)
            except Refusal as refusal:
                # The books' own message has the CCV's balance, which is not for the agent to read.
                short = refusal.code == "not_covered"
                reason = "Saldo insuficiente en la cuenta de origen." if short else "La cuenta no lo admite."
                refuse(books, now, order, CODES.get(refusal.code, OTHER), reason)
