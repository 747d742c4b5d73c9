"""Booking the reports that waited for their security to be listed (article 316).

A few go in with the listing, and many after its commit, a part at a time. A report waits until its own part
commits, so a worker completes what breaks off.
"""

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.fields.json import KT

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.garbage import seldom_collecting
from ccvportal.common.lock import locked
from ccvportal.interchange.exchanges import kept, parts
from ccvportal.interchange.exchanges.mending import try_again
from ccvportal.interchange.exchanges.outcomes import UNKNOWN_SECURITY
from ccvportal.interchange.models import KeptReport
from ccvportal.market.identifiers import SecurityIndex


def _waiting() -> QuerySet[KeptReport]:
    return kept.open_reports().filter(code=UNKNOWN_SECURITY)


def _parts_to_book() -> list[list[int]]:
    """The numbers of the reports whose security is listed now, and of those that wait for these."""
    if not (named := list(_waiting().values_list("pk", KT("content__isin"), KT("content__security")))):
        return []
    index = SecurityIndex()
    listed = (pk for pk, *names in named if any(name and index.knows(name) for name in names))
    items = kept.as_items(KeptReport.objects.filter(pk__in=bulk.among(listed)))
    reports = {item.kept.pk: item.report for item in (*items, *kept.woken_by(items)) if item.kept}
    numbers = sorted(reports)
    places = parts.parts_of([reports[number] for number in numbers])
    return [[numbers[place] for place in part] for part in places]


@locked
def _book(stamp: Stamp, numbers: list[int]) -> None:
    """Those that were booked or dismissed since they were chosen are left out."""
    rows = kept.open_reports().filter(pk__in=bulk.among(numbers)).order_by("number")
    try_again(stamp, rows, "new listing")


@seldom_collecting()
def book_listed(stamp: Stamp) -> None:
    """With a transaction for each part. With nothing to book, it does not take the lock."""
    for numbers in _parts_to_book():
        _book(stamp, numbers)


@locked
def load_listed(stamp: Stamp) -> None:
    if _waiting()[parts.REPORTS_A_PART :].exists() or (found := _parts_to_book())[1:]:
        # The listing stands, so a failure here is logged and left to the worker.
        transaction.on_commit(lambda: book_listed(stamp), robust=True)
    elif found:
        _book(stamp, found[0])
