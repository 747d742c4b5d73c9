"""What is still open across the CCV."""

from collections.abc import Iterator

from ccvportal.agents.roster import Roster
from ccvportal.common import clock
from ccvportal.common.money import CASH, pesos
from ccvportal.common.words import by_count
from guarantees.models import Charge, Debt
from guarantees.models.calls import UNPAID
from settlement.corporate_actions.schedule import still_to_apply
from settlement.fails.cash_settlement.figures import unfinished
from settlement.fails.loans.pool import owed_to_capital
from settlement.models import BrokerClaim, CashBalance, Penalty, Run
from settlement.positions.activity import unnetted_trades


def outstanding() -> Iterator[str]:
    """One line in English for each thing that is still open, for a terminal."""
    roster = Roster(clock.today())
    if trades := unnetted_trades():
        yield f"{trades:,} {by_count(trades, 'trade', 'trades')} not yet netted"
    for run in (
        Run.objects.open().select_related("security", "batch").defer("lots", "batch__exposure").order_by("id")
    ):
        shares = f"{run.quantity - run.used:,} {run.security.key}"
        yield f"{roster.trader(run.account_id)}: {run.side} {shares}, due {run.batch.due}"
    for row in CashBalance.objects.order_by("id"):
        yield f"{roster.trader(row.account_id)}: cash balance of {pesos(row.amount)}, due {row.due}"
    unapplied = Penalty.objects.exclude(state__in=[Penalty.State.APPLIED, Penalty.State.WAIVED])
    for penalty in unapplied.order_by("folio"):
        why = "waiting for a TIIE28" if penalty.state == Penalty.State.WAITING else "not yet applied"
        yield f"{roster.trader(penalty.account_id)}: penalty of {penalty.date}, {why}"
    for settlement in unfinished().select_related("security").order_by("folio"):
        yield f"{settlement.security}: cash settlement of {settlement.date}, not yet final"
    for action in still_to_apply():
        yield f"{action.security}: {action.kind} of {action.effective_on}, not yet applied"
    for claim in BrokerClaim.objects.select_related("default__agent").order_by("id"):
        owed = pesos(claim.amount) if claim.asset == CASH else f"{claim.amount:,} {claim.asset}"
        yield f"{claim.default.agent}: the broker is still to take {owed}"
    if lent := owed_to_capital():
        yield f"CCV: the pool owes the capital {pesos(lent)}"
    for charge in Charge.objects.filter(UNPAID, answers_for=None).order_by("id"):
        owed = pesos(charge.amount - charge.paid)
        yield f"{roster.agents[charge.agent_id]}: owes {owed} ({charge.concept})"
    for debt in Debt.objects.filter(UNPAID).select_related("agent").order_by("id"):
        yield f"{debt.agent or 'CCV'}: is owed {pesos(debt.amount - debt.paid)} ({debt.concept})"
