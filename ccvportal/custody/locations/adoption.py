"""Where our record of the accounts starts: the books as they stood when the link was adopted."""

from collections import Counter
from datetime import date, datetime, timedelta
from typing import Any

from django.db.models import Max, Q, QuerySet, Sum

from ccvportal.common.clock import instant, local
from ccvportal.common.models import AuditEntry
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.books import books_by_account, last_posting_by
from ccvportal.custody.locations.rules import Origin
from ccvportal.custody.models import AccountEntry, Bookmark, Expectation, Fulfilment, InstructionEvent
from ccvportal.ledger.models import Posting
from ccvportal.rulebook.parameters import parameters_on

PARAMETER = "depository_link"


def adopted_at(day: date) -> datetime | None:
    """Since when the link has been confirmed without a gap; None if it is not on that day."""
    if not link_confirmed(day):
        return None
    since = None
    for row in reversed(parameters_on(day).rows):
        if row.name == PARAMETER and row.effective_from <= day:
            if row.value != "confirmed":
                break
            since = max(instant(row.effective_from), local(row.set_at))
    return since


def _last(rows: QuerySet[Any]) -> int:
    return rows.aggregate(last=Max("pk"))["last"] or 0


def _last_posting_before(since: datetime) -> int:
    """On a simulated clock, postings share the adoption's instant. The audit chain has their order."""
    then = AuditEntry.objects.filter(at=since)
    adoption = _last(then.filter(action="parameter.set", subject=PARAMETER))
    keys = then.filter(action="ledger.post", sequence__lt=adoption).values("subject")
    return max(
        last_posting_by(since - timedelta(microseconds=1)), _last(Posting.objects.filter(key__in=keys))
    )


def start(since: datetime, earlier: Bookmark | None) -> tuple[Bookmark, list[AccountEntry]]:
    """The bookmark of an adoption, and the entries that bring the record to the books. Nothing is saved."""
    own, posting = OwnAccounts(since.date()), _last_posting_before(since)
    held = books_by_account(own, since, posting)
    mark = Bookmark(
        since=since,
        posting=posting,
        event=_last(InstructionEvent.objects.filter(Q(at__lt=since) | Q(posting_id__lte=posting))),
        expectation=_last(Expectation.objects.filter(posting_id__lte=posting)),
        fulfilment=_last(Fulfilment.objects.filter(at__lte=since, expectation__posting_id__lte=posting)),
        entry=earlier.entry if earlier else 0,
    )
    counted = Expectation.objects.filter(pk__lte=mark.expectation).values_list("account", "asset")
    ended = Fulfilment.objects.filter(pk__lte=mark.fulfilment).values_list(
        "expectation__account", "expectation__asset"
    )
    for sign, rows in ((-1, counted), (1, ended)):
        for kind, asset, units in rows.annotate(Sum("amount")):
            held[own.number_for(kind, asset), asset] += sign * int(units)
    recorded = AccountEntry.objects.filter(Q(at__lt=since) | Q(pk__lte=mark.entry))
    for account, asset, units in recorded.values_list("account", "asset").annotate(Sum("amount")):
        held[own.stored(account, asset), asset] -= int(units)
    when = {"date": since.date(), "earliest": since, "at": since}
    return mark, [
        AccountEntry(account=account, asset=asset, amount=units, origin=Origin.OPENING, **when)
        for (account, asset), units in sorted(Counter(held).items())
        if units
    ]
