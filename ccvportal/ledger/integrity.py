"""Checks that the books are as the application wrote them."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from django.db.models import Sum

from ccvportal.common.clock import local
from ccvportal.common.models import AuditEntry
from ccvportal.ledger.models import Balance, Posting, Transfer
from ccvportal.ledger.posting import COLUMNS, BalanceKey, digest_of


def balance_faults() -> Iterator[str]:
    """The balances that differ from the sum of their postings."""
    sums: dict[BalanceKey, int] = defaultdict(int)
    for end, sign in (("source", -1), ("target", 1)):
        rows = Transfer.objects.values_list(f"{end}_owner", f"{end}_kind", "asset").annotate(Sum("amount"))
        for owner, kind, asset, amount in rows:
            sums[owner, kind, asset] += sign * amount
    stored = {row[:3]: row[3] for row in Balance.objects.values_list("owner", "kind", "asset", "amount")}
    for key in sorted(sums.keys() | stored.keys()):
        if (amount := stored.get(key, 0)) != sums[key]:
            yield f"the balance of {' '.join(key)} is {amount}, but its postings add up to {sums[key]}"


def posting_faults() -> Iterator[str]:
    postings = {posting.pk: posting for posting in Posting.objects.all()}
    yield from _unaudited(list(postings.values()))
    transfers = Transfer.objects.order_by("posting_id").values_list("posting_id", *COLUMNS)
    for posting_id, group in groupby(transfers.iterator(chunk_size=20_000), key=lambda row: row[0]):
        if (posting := postings.pop(posting_id, None)) is None:
            yield f"transfers belong to posting {posting_id}, which does not exist"
        elif digest_of(posting.concept, (row[1:] for row in group)) != posting.digest:
            yield f"posting {posting.key} does not match its hash"
    yield from (f"posting {posting.key} has no transfers" for posting in postings.values())


def _unaudited(postings: list[Posting]) -> Iterator[str]:
    audited = {}
    for entry in AuditEntry.objects.filter(action="ledger.post").iterator():
        try:
            details = json.loads(entry.details)
            audited[entry.subject] = (
                details["digest"],
                details["reference"],
                entry.at,
                local(entry.at).date(),
            )
        except (ValueError, KeyError, TypeError):
            yield f"audit entry {entry.sequence} cannot be read"
    for posting in postings:
        if audited.pop(posting.key, None) != (posting.digest, posting.reference, posting.at, posting.date):
            yield f"posting {posting.key} differs from the audit chain"
    yield from (f"posting {key} is in the audit chain but not in the books" for key in audited)
