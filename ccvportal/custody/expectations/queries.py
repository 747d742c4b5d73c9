"""What is still awaited."""

from collections import Counter
from datetime import date

from django.db.models import QuerySet, Sum

from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.ledger.accounts import Kind


def open_expectations() -> QuerySet[Expectation]:
    return Expectation.objects.filter(state=Expectation.State.OPEN).order_by("folio")


def overdue_expectations(today: date) -> QuerySet[Expectation]:
    return open_expectations().filter(due_on__lt=today)


def awaited(day: date | None = None) -> dict[tuple[Kind, str], int]:
    """By kind of account and asset, what the books count and the depository has not advised.

    It is as of now, or of the end of ``day``. A figure below zero is what the depository has yet to take.
    """
    rows = open_expectations().order_by().values_list("account", "asset").annotate(Sum("outstanding"))
    totals = Counter({(Kind(kind), asset): units for kind, asset, units in rows})
    if day:
        for kind, asset, units in Expectation.objects.filter(date__gt=day).values_list(
            "account", "asset", "amount"
        ):
            totals[Kind(kind), asset] -= units
        later = Fulfilment.objects.filter(date__gt=day)
        for kind, asset, units in later.values_list("expectation__account", "expectation__asset", "amount"):
            totals[Kind(kind), asset] += units
    return {key: units for key, units in totals.items() if units}
