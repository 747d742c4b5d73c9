"""Telling each exchange of its rejected trades, and at each close of what settled."""

from django.db.models import Count
from django.utils.translation import gettext_noop

from ccvportal.common import bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation, Notice
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.roles import ExchangeUsers, Role
from ccvportal.common.words import by_count
from settlement.exchanges.figures import by_security, total_of
from settlement.models import Batch, Movement, Trade
from settlement.trades.exchanges import Exchange


@article("3017.I")
def rejection_notices(stamp: Stamp, ids: list[int]) -> list[Notice]:
    """The notices of these rejections for the depository, operations and each trade's own exchange."""
    message = by_count(
        len(ids),
        gettext_noop("1 trade was rejected. The list for Indeval is ready (article 333)."),
        gettext_noop("%(count)s trades were rejected. The list for Indeval is ready (article 333)."),
    )
    # A feed that names no exchange may serve both, so it gets the whole count.
    to = (Role.DEPOSITORY, Role.OPERATIONS, ExchangeUsers.of(""))
    notices = draft(
        stamp, Topic.TRADES, "trades.rejected", to, message, link=links.REJECTED_TRADES, count=len(ids)
    )
    message = gettext_noop("Trades of %(exchange)s that the CCV has rejected: %(count)s (article 3017.I).")
    counts = Trade.objects.filter(pk__in=bulk.among(ids)).values_list("exchange").annotate(Count("pk"))
    for exchange, count in counts.order_by("exchange"):
        name = Exchange(exchange).label
        notices += draft(
            stamp,
            Topic.TRADES,
            "trades.rejected",
            ExchangeUsers.of(name),
            message,
            link=links.EXCHANGE_REJECTIONS,
            exchange=name,
            count=count,
        )
    return notices


@article("2013.VIII")
@locked
def report_to_exchanges(stamp: Stamp) -> None:
    """Tell each exchange how its trades stand: those due today, or on a day of which any moved today."""
    if Installation.current().mode == Installation.Mode.REPLAY:
        return
    moved = Movement.objects.filter(date=stamp.day, run__loan=False).values("run__batch")
    older = Batch.objects.filter(pk__in=moved).values_list("due", flat=True)
    message = gettext_noop(
        "Trades of %(exchange)s due on %(due)s: %(amount)s. Sales settled: %(sales)s. "
        "Purchases settled: %(purchases)s. Not registered: %(unregistered)s (article 2013.VIII)."
    )
    notices = []
    for due in sorted({stamp.day, *older}):
        rows = by_security(due)
        for exchange in sorted({row.exchange for row in rows}):
            sums = total_of([row for row in rows if row.exchange == exchange])
            notices += draft(
                stamp,
                Topic.SETTLEMENT,
                "exchange.settled",
                ExchangeUsers.of(exchange.label),
                message,
                link=links.EXCHANGE_SETTLEMENT.format(due),
                exchange=exchange.label,
                due=due,
                amount=money_text(sums.amount),
                sales=money_text(sums.sales_settled),
                purchases=money_text(sums.purchases_settled),
                unregistered=money_text(sums.unregistered),
            )
    publish(notices)
