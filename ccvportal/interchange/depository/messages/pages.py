"""A statement counts only when all its pages have come, in whatever order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.rules import number_key
from ccvportal.interchange.depository.messages.figures import asset_keys
from ccvportal.interchange.depository.messages.keeping import digest_of, link_to, reading_of
from ccvportal.interchange.depository.messages.queries import messages_about
from ccvportal.interchange.depository.reconciliation.receiving import receive_statement
from ccvportal.interchange.depository.statement import Movement, Scope, Statement
from ccvportal.interchange.formats.incoming import Reading
from ccvportal.interchange.formats.values import Page
from ccvportal.interchange.models import Message, MessageSubject, StatementPage

State = Message.State


def _shared(page: Page) -> str:
    """What the pages of one statement share. Only the last page of cash says whether it is final."""
    moment = None if page.cash else (page.final, page.at)
    return digest_of(repr((page.cash, number_key(page.account), page.number, page.day, moment)).encode())


def _said(page: Page) -> str:
    return digest_of(repr(page).encode())


def _closing(page: Page) -> int | None:
    return page.balances[0][1] if page.balances else None


def _check_cash(pages: Sequence[Page]) -> None:
    """A line that was lost on the way shows in the sums."""
    for before, after in pairwise(pages):
        if None not in (_closing(before), after.opening) and _closing(before) != after.opening:
            message = _(
                "Page %(page)s of the statement does not open with the balance that the last one left."
            )
            raise Refusal("broken_statement", message % {"page": after.page})
    lines = [line.amount for page in pages for line in page.movements or ()]
    if lines and pages[0].opening is not None and pages[0].opening + sum(lines) != _closing(pages[-1]):
        raise Refusal(
            "broken_statement", _("The statement's movements do not add up to its closing balance.")
        )


def joined(pages: Sequence[Page]) -> Statement:
    first, last = pages[0], pages[-1]
    held = list(last.balances) if last.cash else [one for page in pages for one in page.balances]
    balances: Counter[str] = Counter()
    for key, (_asset, amount) in zip(asset_keys([asset for asset, _amount in held]), held, strict=True):
        balances[key] += amount
    movements = None
    if last.cash:
        _check_cash(pages)
        lines = [line for page in pages for line in page.movements or ()]
        if lines or (first.movements is not None and first.opening == _closing(last)):
            movements = [
                Movement(CASH, one.amount, one.references, one.detail, one.reversal) for one in lines
            ]
    return Statement(
        last.account,
        last.day,
        dict(balances),
        Scope.CASH if last.cash else Scope.SECURITIES,
        last.final,
        last.at,
        movements,
        None if first.opening is None else {CASH: first.opening},
        last.number,
        int(last.number)
        if last.number.isascii() and last.number.isdigit() and len(last.number) < 10
        else None,
    )


def _count(stamp: Stamp, pages: Sequence[Page], messages: Sequence[Message]) -> Message.State:
    source = f"{messages[-1].kind} {messages[-1].reference}".strip()
    stored = receive_statement(stamp, joined(pages), source)
    known = messages_about(MessageSubject.Kind.STATEMENT, stored.pk).exists()
    link_to(MessageSubject.Kind.STATEMENT, ((one.pk, stored.pk) for one in messages))
    return State.REPEATED if known else State.APPLIED


def _page_of(row: StatementPage) -> Page:
    items = reading_of(row.message).items
    return next(one for one in items if isinstance(one, Page) and _said(one) == row.digest)


def read_ahead(reading: Reading) -> dict[str, Page]:
    """By digest, its pages and the kept ones of any statement that they may complete. It takes no lock."""
    found = {}
    for page in reading.items:
        if isinstance(page, Page) and not (page.page == 1 and page.last):
            found[_said(page)] = page
            rows = StatementPage.objects.filter(statement=_shared(page), counted=False)
            places = {*rows.values_list("page", "last"), (page.page, page.last)}
            if len(places) >= min((number for number, last in places if last), default=inf):
                found |= {row.digest: _page_of(row) for row in rows.select_related("message")}
    return found


@locked
def apply_page(stamp: Stamp, message: Message, page: Page, read: Mapping[str, Page]) -> Message.State:
    if page.page == 1 and page.last:
        return _count(stamp, [page], [message])
    same = StatementPage.objects.filter(statement=_shared(page))
    waiting = same.filter(counted=False)
    if not waiting.exists() and same.filter(digest=_said(page)).exists():
        return State.REPEATED
    waiting.get_or_create(
        message=message, statement=_shared(page), page=page.page, last=page.last, digest=_said(page)
    )
    # A page that comes again replaces the earlier one.
    latest = {row.page: row for row in waiting.select_related("message").order_by("pk")}
    end = min((number for number, row in latest.items() if row.last), default=0)
    if not end or any(number not in latest for number in range(1, end + 1)):
        return State.WAITING
    if max(latest) > end:
        raise Refusal("broken_statement", _("The statement has a page after its last one."))
    rows = [latest[number] for number in range(1, end + 1)]
    state = _count(
        stamp, [read.get(row.digest) or _page_of(row) for row in rows], [row.message for row in rows]
    )
    folios = list(waiting.values_list("message", flat=True))
    waiting.update(counted=True)
    done = Message.objects.filter(pk__in=folios, state=State.WAITING).exclude(pages__counted=False)
    done.update(state=state)
    return state
