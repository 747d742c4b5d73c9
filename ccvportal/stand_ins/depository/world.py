"""What the world outside the CCV does at the depository."""

import re
from datetime import datetime
from fractions import Fraction
from math import floor

from ccvportal.common.money import CASH, cost
from ccvportal.common.refusals import Refusal
from ccvportal.stand_ins.depository import orders
from ccvportal.stand_ins.depository.books import NOWHERE, Account, Books, Cause, Entry

ISSUER, DEPOSITORY = "ISSUER", "DEPOSITORY"
# What both standards can carry as a sender's reference.
REFERENCE = re.compile(r"[A-Za-z0-9]([A-Za-z0-9.-]|/(?!/|$)){0,15}")
LONGEST_DETAIL = 140


def _checked(entry: Entry) -> Entry:
    if entry.reference and not REFERENCE.fullmatch(entry.reference):
        raise Refusal("bad_reference", "A reference has up to 16 letters, digits, points or hyphens.")
    if len(entry.detail) > LONGEST_DETAIL or not entry.detail.isprintable():
        raise Refusal("bad_detail", f"The detail has up to {LONGEST_DETAIL} characters, on one line.")
    return entry


def transfer(
    books: Books, now: datetime, source: str, target: str, asset: str, amount: int, **words: str
) -> Entry:
    """A member pays in or delivers, or a lender lends. ``words`` are its reference, detail and purpose."""
    if books.account(source).reported:
        message = f"The account {source} is the CCV's, and only the CCV's instructions take from it."
        raise Refusal("not_theirs", message)
    entry = Entry(0, now, Cause.TRANSFER, source, books.account(target).number, asset, amount)
    entry.reference, entry.detail, entry.purpose = (
        words.get(name, "") for name in ("reference", "detail", "purpose")
    )
    return books.move(_checked(entry))


def pay_yield(books: Books, now: datetime, account: str, amount: int, reference: str = "") -> Entry:
    target = books.account(account).number
    entry = Entry(0, now, Cause.YIELD, NOWHERE, target, CASH, amount, reference, "Yield", DEPOSITORY)
    return books.move(_checked(entry))


def charge_fee(books: Books, now: datetime, account: str, amount: int, detail: str = "Fee") -> Entry:
    """As with a bank's, only the statement tells of it."""
    entry = Entry(
        0, now, Cause.FEE, books.account(account).number, NOWHERE, CASH, amount, "", detail, DEPOSITORY
    )
    return books.move(_checked(entry), advise=False)


def _holders(books: Books, security: str) -> list[tuple[Account, int]]:
    holders = [(one, shares) for one in books.accounts.values() if (shares := one.holdings.get(security, 0))]
    if security == CASH or not holders:
        raise Refusal("no_holders", f"No account holds shares of {security}.")
    return holders


def pay_dividend(books: Books, now: datetime, security: str, per_share: int) -> list[Entry]:
    """On what each account holds now. ``per_share`` is in millionths of a peso."""
    detail, entries = f"Dividend {security}", []
    for account, shares in _holders(books, security):
        if amount := cost(shares, per_share):
            target = account.cash_account or account.number
            entries.append(
                books.move(Entry(0, now, Cause.DIVIDEND, NOWHERE, target, CASH, amount, "", detail, ISSUER))
            )
    return entries


def split(books: Books, now: datetime, security: str, ratio: Fraction) -> list[Entry]:
    """Each account is rounded down. Instructions that are still open were in old shares, and are refused."""
    holders, entries = _holders(books, security), []
    for order in books.orders.values():
        if order.next_at and order.asset == security:
            orders.refuse(books, now, order, orders.CORPORATE_EVENT, "El valor tuvo un split.")
    detail = f"Split {ratio.numerator} for {ratio.denominator}"
    for account, shares in holders:
        if change := floor(shares * ratio) - shares:
            sides = (NOWHERE, account.number) if change > 0 else (account.number, NOWHERE)
            entries.append(
                books.move(Entry(0, now, Cause.SPLIT, *sides, security, abs(change), "", detail, ISSUER))
            )
    return entries


def reverse(books: Books, now: datetime, reference: str) -> Entry:
    """Take back a credit, which is named by the depository's reference or by its sender's."""
    credits = [one for one in books.entries if one.cause in (Cause.TRANSFER, Cause.DIVIDEND, Cause.YIELD)]
    found = [one for one in credits if reference and reference in (one.leg(credit=True), one.reference)]
    if not found:
        raise Refusal("unknown_credit", f"There is no credit {reference!r}. `books --movements` lists them.")
    if found[1:]:
        legs = ", ".join(one.leg(credit=True) for one in found)
        raise Refusal("ambiguous_credit", f"Several credits have that reference. Name one of {legs}.")
    (credit,) = found
    if any(entry.reverses == credit.number for entry in books.entries):
        raise Refusal("already_reversed", f"The credit {reference} has already been reversed.")
    figures = credit.target, credit.source, credit.asset, credit.amount
    words = credit.reference, credit.detail, credit.payer, credit.purpose
    return books.move(Entry(0, now, Cause.REVERSAL, *figures, *words, reverses=credit.number))
