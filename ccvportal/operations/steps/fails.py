"""Penalties, loans and cash settlements."""

from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.operations.follow_up import collect_cash_settlements
from ccvportal.operations.steps import AfterOutage, Phase, Step
from settlement.fails.cash_settlement import figures, striking
from settlement.fails.loans import borrowing, pool
from settlement.fails.penalties import accrual, collection
from settlement.registration.registering import register_covered


def _open_penalties(stamp: Stamp) -> dict[str, int]:
    if applied := collection.apply_penalties(stamp):
        register_covered(stamp)
    return applied | accrual.accrue_penalties(stamp)


def _pool_loan(stamp: Stamp) -> dict[str, int]:
    pool.repay_capital(stamp)
    return pool.lend_to_pool(stamp)


STEPS = [
    Step(
        "penalties_applied",
        _("Applying yesterday's penalties"),
        "opening_time",
        Phase.COLLECTIONS,
        _open_penalties,
        "367.01, 426",
    ),
    Step(
        "cash_settlements_collected",
        _("Finishing and collecting cash settlements"),
        "cash_settlement_collection_time",
        Phase.COLLECTIONS + 1,
        collect_cash_settlements,
        "376.04",
    ),
    Step(
        "cash_settlements_notice",
        _("Notice of cash settlements"),
        "agents_late_time",
        Phase.DECLARATIONS + 1,
        striking.give_notice,
        "3035",
    ),
    Step(
        "borrowing",
        _("Borrowing shares"),
        "borrowing_time",
        Phase.DECLARATIONS + 2,
        borrowing.borrow_shares,
        "357-359, 370",
    ),
    Step(
        "cash_settlements_effect",
        _("Cash settlements take effect"),
        "ccv_late_time",
        Phase.DECLARATIONS + 3,
        striking.take_effect,
        "376.01, 376.05",
        AfterOutage.CONFIRM,
    ),
    Step(
        "pool_loan",
        _("The capital's loan to a short pool"),
        "ccv_late_time",
        Phase.DECLARATIONS + 4,
        _pool_loan,
        "354, 365.II",
    ),
    Step(
        "penalties",
        _("Working out penalties"),
        "closing_time",
        Phase.PENALTIES,
        accrual.work_out_penalties,
        "367, 367.01",
    ),
    Step(
        "cash_settlements_figure",
        _("First figure of cash settlements"),
        "closing_time",
        Phase.PENALTIES + 1,
        figures.give_first_figures,
        "376.04",
    ),
]
