"""The check that each corporate action left sales and purchases equal."""

from collections.abc import Iterator

from django.db.models import Q, Sum

from settlement.models import Entitlement
from settlement.words import Side


def entitlement_faults() -> Iterator[str]:
    sums = {side: Sum("shares_after", filter=Q(place=side), default=0) for side in (Side.SELL, Side.BUY)}
    rows = Entitlement.objects.exclude(account=None).values_list("action")
    for action, sold, bought, cash in rows.annotate(**sums, cash=Sum("amount", default=0)):
        if sold != bought or cash:
            yield f"corporate action {action} treats sales and purchases differently"
