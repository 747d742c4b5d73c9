"""What waits in suspense, and how much of it needs a person."""

from datetime import date

from django.db.models import Q, QuerySet

from ccvportal.common.money import CASH
from ccvportal.custody.link import link_confirmed
from ccvportal.interchange.models import Receipt
from guarantees.models import Yield


def in_suspense() -> QuerySet[Receipt]:
    return Receipt.objects.filter(state=Receipt.State.SUSPENSE)


def _is_recorded_yield() -> Q:
    """A day's yield comes in the evening, and the books count it at the next opening (article 439)."""
    recorded = Yield.objects.filter(credited_at=None).values("amount")
    return Q(asset=CASH, agent=None, resembles="", amount__in=recorded)


def awaits_the_opening(row: Receipt) -> bool:
    if not row.in_suspense or row.agent_id or row.asset != CASH or not link_confirmed(row.received_on):
        return False
    return in_suspense().filter(_is_recorded_yield(), pk=row.pk).exists()


def unidentified(today: date) -> QuerySet[Receipt]:
    """The advices in suspense that nothing will match by itself."""
    return in_suspense().exclude(_is_recorded_yield()) if link_confirmed(today) else in_suspense()
