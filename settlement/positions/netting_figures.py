"""The figures of netting that the CCV reports to agents, for one account, security and due date."""

from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet, Sum

from ccvportal.common import clock
from ccvportal.common.articles import article
from settlement.models import Batch, Movement, Run
from settlement.positions.forecast import ProjectedNetting, coming_nettings
from settlement.words import Outcome, Side


@dataclass
class Figures:
    """The figures of articles 339 to 341, in shares and centavos.

    SV is ``sold``, SC ``bought``, TC ``offset``, and TNC ``net_to_deliver`` or ``net_to_receive``. EV and EC
    are the two offset amounts, TEC is ``cash_offset``, SEC ``purchases_balance`` and SEV ``sales_balance``.

    ``projected`` says that some of it is what netting would do now, and not yet what it did.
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

    def of(side: Side, outcome: Outcome) -> tuple[int, int]:
        return sums.get((side, outcome), (0, 0))

    figures.crossed = sizes.get(Side.CROSS, 0) - of(Side.CROSS, Outcome.RESTATED)[0]
    # Restated shares live on in other runs, and would count twice.
    figures.sold = sizes.get(Side.SELL, 0) - of(Side.SELL, Outcome.RESTATED)[0]
    figures.bought = sizes.get(Side.BUY, 0) - of(Side.BUY, Outcome.RESTATED)[0]
    figures.sales_offset, figures.sales_offset_amount = of(Side.SELL, Outcome.OFFSET)
    figures.purchases_offset, figures.purchases_offset_amount = of(Side.BUY, Outcome.OFFSET)
    figures.settled = of(Side.SELL, Outcome.SETTLED)[0] + of(Side.BUY, Outcome.SETTLED)[0]
    figures.cash_settled = of(Side.SELL, Outcome.CASH_SETTLED)[0] + of(Side.BUY, Outcome.CASH_SETTLED)[0]


def _add_projected(figures: Figures, projected: ProjectedNetting, due: date) -> None:
    for run in projected.runs:
        if run.due == due and not run.id:
            figures.projected = True
            figures.crossed += run.quantity if run.side == Side.CROSS else 0
            figures.sold += run.quantity if run.side == Side.SELL else 0
            figures.bought += run.quantity if run.side == Side.BUY else 0
    for offset in projected.offsets:
        for run, shares, amount in offset.sales + offset.purchases:
            if run.due != due:
                continue
            figures.projected = True
            if run.side == Side.SELL:
                figures.sales_offset += shares
                figures.sales_offset_amount += amount
            else:
                figures.purchases_offset += shares
                figures.purchases_offset_amount += amount


@article("339", "340", "341", "3022")
def netting_figures(account: int, security: int, due: date) -> Figures:
    """What netting has projected to this position, added to what the forecast says that it will do."""
    figures = Figures()
    batches = list(Batch.objects.filter(due=due).values_list("pk", flat=True))
    _add_netted(
        figures, Run.objects.filter(batch__in=batches, account=account, security=security, loan=False)
    )
    for netting in coming_nettings([account], max(due, clock.today())):
        _add_projected(figures, netting.project([account], security), due)
    return figures
