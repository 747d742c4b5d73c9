"""The figures that articles 339 to 341 have the CCV report, for one account, security and due date."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Q, QuerySet, Sum

from ccvportal.common.money import cost
from settlement.models import Batch, Detour, Movement, Run, Trade
from settlement.positions.for_margin import GONE
from settlement.positions.outlook import has_side, trades_of
from settlement.words import BUY, CROSS, SELL, Outcome


@dataclass
class Figures:
    """`projected` says that some of it is what netting would do now, and not yet what it did.

    Shares of one due date may be offset against another's, so the two offsets can differ.
    """

    projected: bool = False
    crossed: int = 0
    sold: int = 0
    bought: int = 0
    sales_offset: int = 0
    purchases_offset: int = 0
    sales_offset_amount: int = 0
    purchases_offset_amount: int = 0
    settled: int = 0
    cash_settled: int = 0

    @property
    def offset(self) -> int:
        return min(self.sales_offset, self.purchases_offset)

    @property
    def offset_elsewhere(self) -> int:
        return abs(self.sales_offset - self.purchases_offset)

    @property
    def net_to_deliver(self) -> int:
        return self.sold - self.sales_offset

    @property
    def net_to_receive(self) -> int:
        return self.bought - self.purchases_offset

    @property
    def cash_offset(self) -> int:
        return min(self.sales_offset_amount, self.purchases_offset_amount)

    @property
    def purchases_balance(self) -> int:
        return self.cash_offset - self.purchases_offset_amount

    @property
    def sales_balance(self) -> int:
        return self.sales_offset_amount - self.cash_offset


def _add_netted(figures: Figures, runs: QuerySet[Run]) -> None:
    sizes = dict(runs.values_list("side").annotate(Sum("quantity")))
    moved = Movement.objects.filter(run__in=runs).values_list("run__side", "kind")
    sums = {
        (side, kind): (abs(shares), abs(cash))
        for side, kind, shares, cash in moved.annotate(Sum("quantity"), Sum("amount"))
    }

    def of(side: str, outcome: Outcome) -> tuple[int, int]:
        return sums.get((side, outcome), (0, 0))

    figures.crossed = sizes.get(CROSS, 0)
    # Restated shares live on in other runs, and would count twice.
    figures.sold = sizes.get(SELL, 0) - of(SELL, Outcome.RESTATED)[0]
    figures.bought = sizes.get(BUY, 0) - of(BUY, Outcome.RESTATED)[0]
    figures.sales_offset, figures.sales_offset_amount = of(SELL, Outcome.OFFSET)
    figures.purchases_offset, figures.purchases_offset_amount = of(BUY, Outcome.OFFSET)
    figures.settled = of(SELL, Outcome.SETTLED)[0] + of(BUY, Outcome.SETTLED)[0]
    figures.cash_settled = of(SELL, Outcome.CASH_SETTLED)[0] + of(BUY, Outcome.CASH_SETTLED)[0]


def _oldest_cost(lots: list[tuple[int, int]], shares: int) -> int:
    total = 0
    for quantity, price in lots:
        taken = min(quantity, shares)
        total, shares = total + cost(taken, price), shares - taken
    return total


def _add_projected(figures: Figures, trades: list[Trade], account: int) -> None:
    sales, purchases = [], []
    for trade in trades:
        detour = getattr(trade, "detour", None)
        now = detour or trade
        shares, price = (detour.shares, detour.price) if detour else (trade.quantity, trade.price)
        if now.seller_id == now.buyer_id:
            figures.crossed += shares
        elif now.seller_id == account:
            figures.sold += shares
            sales.append((shares - (detour.held if detour else 0), price))
        else:
            figures.bought += shares
            purchases.append((shares, price))
    shares = min(sum(lot[0] for lot in lots) for lots in (sales, purchases))
    figures.projected = bool(trades)
    figures.sales_offset += shares
    figures.purchases_offset += shares
    figures.sales_offset_amount += _oldest_cost(sales, shares)
    figures.purchases_offset_amount += _oldest_cost(purchases, shares)


def _has_unnetted(batch: Batch) -> bool:
    return (
        batch.netted_to < batch.last_trade or Detour.objects.filter(passed=False, trade__batch=batch).exists()
    )


def netting_figures(account: int, security: int, due: date) -> Figures:
    figures = Figures()
    batches = list(Batch.objects.filter(due=due).defer("exposure").order_by("trade_date"))
    _add_netted(
        figures, Run.objects.filter(batch__in=batches, account=account, security=security, loan=False)
    )
    waiting: list[Trade] = []
    for batch in filter(_has_unnetted, batches):
        own = trades_of(batch).filter(has_side(SELL, [account]) | has_side(BUY, [account]), security=security)
        unseen = own.filter(Q(detour=None, id__gt=batch.netted_to) | Q(detour__passed=False))
        live = unseen.exclude(detour__status__in=GONE).select_related("detour")
        waiting += live.order_by("millisecond", "exchange", "folio")
    _add_projected(figures, waiting, account)
    return figures
