"""What ``ccv verify`` checks of our record of the accounts."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Sum

from ccvportal.common import clock
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.expectations.queries import awaited
from ccvportal.custody.locations.books import books_by_kind
from ccvportal.custody.locations.queries import lying
from ccvportal.custody.models import AccountEntry, AccountHolding, Bookmark


def location_faults() -> Iterator[str]:
    if mark := Bookmark.objects.first():
        entries = AccountEntry.objects.filter(pk__lte=mark.entry).values_list("account", "asset")
        sums = {(account, asset): int(units) for account, asset, units in entries.annotate(Sum("amount"))}
        held = {(row.account, row.asset): row.amount for row in AccountHolding.objects.all()}
        for account, asset in sorted({*sums, *held}):
            if sums.get((account, asset), 0) != held.get((account, asset), 0):
                yield f"the holding of {asset} in account {account} is not the sum of its entries"
    if (recorded := lying(OwnAccounts(clock.today()))) is None:
        return
    gaps: Counter[str] = Counter()
    for sign, amounts in ((1, recorded), (-1, books_by_kind()), (1, awaited())):
        for (_where, asset), units in amounts.items():
            gaps[asset] += sign * int(units)
    for asset, gap in sorted(gaps.items()):
        if gap:
            yield f"the CCV's accounts hold {gap:+} of {asset} against the books, less what is expected"
