"""A refund to a defaulter, of a charge that others paid through the waterfall."""

from django.db.models import Q

from guarantees.calls.debts import ChargeRefunded
from guarantees.clearing_fund import waterfall
from guarantees.models import Default


def pass_refund_on(refund: ChargeRefunded) -> None:
    """Repay those who bore the loss, before the defaulter keeps any of it."""
    agent, left = refund.debt.agent_id, refund.amount
    defaults = Default.objects.filter(Q(agent=agent) | Q(causers=agent)).exclude(applied_at=None)
    for default in defaults.distinct().order_by("-folio"):
        if amount := min(left, waterfall.total_of(waterfall.borne_by_others(default))):
            waterfall.repay(refund.stamp, default, amount, refund.debt.target, refund.debt.key)
            left -= amount
