"""A business day: every step, in order. The hours in the comments are the parameters' defaults.

Later steps wait for a critical step that fails. A clerical one fails alone, and is retried.
"""

from collections.abc import Callable
from functools import partial

from django.utils.translation import gettext_lazy as _

from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.clock import Stamp
from ccvportal.custody.locations import transfers
from ccvportal.discipline.surveillance import watch
from ccvportal.operations import value_dates
from ccvportal.operations.answering import pass_remaining_charges
from ccvportal.operations.closed_days.recording import record_close
from ccvportal.operations.timetable.step import AfterOutage, OnFailure, Phase, Step
from ccvportal.registry import contracts, departures
from guarantees.calls import cover, deadlines
from guarantees.calls.charges import collectable
from guarantees.collateral import investments, maturities
from guarantees.risk_tests import backtests, stress
from settlement.corporate_actions import schedule
from settlement.cycles import netting, pay_outs, settling, to_contributions
from settlement.cycles.book import anything_open
from settlement.defaults import broker, takeover
from settlement.exchanges.notices import report_to_exchanges
from settlement.fails import declarations
from settlement.fails.cash_settlement import figures, striking
from settlement.fails.follow_up import anything_waits, follow_up
from settlement.fails.loans import borrowing, pool
from settlement.fails.penalties import accrual, collection
from settlement.liquidity.watch import Occasion, check_liquidity
from settlement.positions.for_margin import open_positions
from settlement.registration import leftovers, registering
from settlement.trades.totals import check_at_close

Counts = dict[str, int]
critical = partial(Step, on_failure=OnFailure.CRITICAL)
clerical = partial(Step, on_failure=OnFailure.CLERICAL)


def _counting(name: str, service: Callable[[Stamp], int]) -> Callable[[Stamp], Counts]:
    return lambda stamp: {name: service(stamp)}


def credit_yield(stamp: Stamp) -> Counts:
    return {"days": investments.credit_yield(stamp)}


def _redeem_matured(stamp: Stamp) -> Counts:
    holdings = investments.redeem_matured(stamp)
    if collectable(maturities.CONCEPT):
        maturities.collect_expenses(stamp, open_positions())
    return {"holdings": holdings}


def _apply_and_accrue_penalties(stamp: Stamp) -> Counts:
    return collection.apply_penalties(stamp) | accrual.accrue_penalties(stamp)


def _keep_register(stamp: Stamp) -> Counts:
    contracts.find_missing_limits(stamp)
    return {"revocations": departures.carry_out_revocations(stamp)}


def _cycle_is_idle(stamp: Stamp) -> bool:
    """Whether no part of ``_run_cycle`` has anything to work on."""
    return not (
        anything_open()
        or netting.batches_to_net(stamp)
        or takeover.anyone_in_default()
        or anything_waits(stamp.day)
        or to_contributions.any_order_has_a_call()
        or pay_outs.with_a_standing_order()
    )


def _run_cycle(stamp: Stamp) -> Counts:
    if _cycle_is_idle(stamp):
        return {}
    with broker.around_cycle(stamp):
        counts = settling.run_cycle(stamp)
    counts |= follow_up(stamp)
    # What a cycle has left spare meets a call before it is paid out.
    to_contributions.meet_calls(stamp)
    pay_outs.pay_out_surplus(stamp)
    return counts


def cover_non_clearing_agents(stamp: Stamp) -> None:
    if cover.uncovered_overnight(stamp).exists():
        cover.cover_from_clearing_agents(stamp, open_positions())


def _lend_to_pool(stamp: Stamp) -> Counts:
    pool.repay_capital(stamp)
    return pool.lend_to_pool(stamp)


def _close(stamp: Stamp) -> Counts:
    return {"open": declarations.record_open_positions(stamp), "swept": pay_outs.sweep(stamp)}


# Each is its stored name and its label; then when it runs, its phase, its work and its articles.
# fmt: off
STEPS = (
    # 08:00, the opening. What brings cash into the funds goes first, so that collections count it.
    critical("accounts_opened", _("Cash back from the bank"),
             "opening_time", Phase.COLLECTIONS, transfers.open_accounts, "353"),
    critical("corporate_actions", _("Splits and dividends"),
             "opening_time", Phase.COLLECTIONS, schedule.apply_corporate_actions, "376"),
    critical("value_dates", _("Credits whose value date has come"),
             "opening_time", Phase.COLLECTIONS, value_dates.begin_value_date, "305"),
    critical("maturities", _("Matured collateral"),
             "opening_time", Phase.COLLECTIONS, _redeem_matured, "409"),
    critical("yield", _("Investment yield"),
             "opening_time", Phase.COLLECTIONS, credit_yield, "439"),
    critical("penalties_applied", _("Applying yesterday's penalties"),
             "opening_time", Phase.COLLECTIONS, _apply_and_accrue_penalties, "367.01, 426"),
    clerical("member_register", _("Update the register"),
             "opening_time", Phase.OPENING, _keep_register, "315, 612"),
    critical("netting", _("Opening and netting"),
             "opening_time", Phase.OPENING, netting.net_at_opening, "336-341, 345"),
    clerical("opening_liquidity", _("Liquidity at the opening"),
             "opening_time", Phase.OPENING, partial(check_liquidity, occasion=Occasion.OPENING)),
    clerical("surveillance", _("Find missed filings and lapsed terms"),
             "opening_time", Phase.OPENING, watch.survey, "505-511, 611.01, 632"),

    # 08:30 to 15:30, every 15 minutes.
    critical("cycle", _("Settlement cycle"),
             "cycle_times", Phase.CYCLE, _run_cycle, "346-356", AfterOutage.COLLAPSE, is_idle=_cycle_is_idle),

    # 09:00.
    critical("cash_settlements_collected", _("Finishing and collecting cash settlements"),
             "cash_settlement_collection_time", Phase.COLLECTIONS, figures.finish_and_collect, "376.04"),

    # 09:30 to 15:30, hourly.
    critical("determination", _("Determination of guarantees"),
             "determination_times", Phase.DETERMINATION,
             registering.determine_and_register, "322-327, 419", AfterOutage.COLLAPSE),
    clerical("intraday_stress", _("Stress test of the determination"),
             "determination_times", Phase.DETERMINATION,
             _counting("uncovered", stress.run_intraday_stress), after_outage=AfterOutage.COLLAPSE),
    clerical("liquidity", _("Liquidity check"),
             "determination_times", Phase.REPORTS, check_liquidity, after_outage=AfterOutage.COLLAPSE),

    # 10:00, when overnight calls fall due. Cover and deadlines follow each call, and may come at any instant.
    critical("cover", _("Cover by clearing agents"),
             cover.next_cover, Phase.COVER, cover_non_clearing_agents, "427, 447.II"),
    critical("leftovers", _("Registration of yesterday's leftovers"),
             "overnight_deadline_time", Phase.FALLBACK, leftovers.register_leftovers, "330-331"),
    critical("call_deadlines", _("Deadlines of calls"),
             deadlines.next_deadline, Phase.DEADLINES,
             _counting("calls", deadlines.enforce_deadlines), "433, 444-450"),
    critical("charges_passed", _("Passing unpaid charges to clearing agents"),
             "overnight_deadline_time", Phase.DEADLINES, pass_remaining_charges, "342, 376.04"),

    # 11:00.
    critical("rejection", _("Rejection of unregistered trades"),
             "rejection_time", Phase.DEADLINES, leftovers.reject_leftovers, "333", AfterOutage.CONFIRM),

    # 15:30, after the last cycle.
    critical("agents_late", _("Declaring agents late"),
             "agents_late_time", Phase.DECLARATIONS,
             declarations.declare_agents_late, "365.I", AfterOutage.HALT),
    critical("cash_settlements_notice", _("Notice of cash settlements"),
             "agents_late_time", Phase.DECLARATIONS, striking.give_notice, "3035"),

    # 15:45.
    critical("borrowing", _("Borrowing shares"),
             "borrowing_time", Phase.DECLARATIONS, borrowing.borrow_shares, "357-359, 370"),

    # 16:00.
    critical("ccv_late", _("Declaring the CCV late"),
             "ccv_late_time", Phase.DECLARATIONS, declarations.declare_ccv_late, "365.II"),
    critical("cash_settlements_effect", _("Cash settlements take effect"),
             "ccv_late_time", Phase.DECLARATIONS,
             striking.take_effect, "376.01, 376.05", AfterOutage.CONFIRM),
    critical("pool_loan", _("The capital's loan to a short pool"),
             "ccv_late_time", Phase.DECLARATIONS, _lend_to_pool, "354, 365.II"),
    critical("unfulfilled", _("Declaring obligations unfulfilled"),
             "ccv_late_time", Phase.DECLARATIONS, takeover.declare_unfulfilled, "377", AfterOutage.CONFIRM),

    # 16:30, the close.
    critical("penalties", _("Working out penalties"),
             "closing_time", Phase.CLOSING_FIGURES, accrual.work_out_penalties, "367, 367.01"),
    critical("cash_settlements_figure", _("First figure of cash settlements"),
             "closing_time", Phase.CLOSING_FIGURES, figures.give_first_figures, "376.04"),
    critical("closing_determination", _("Closing determination"),
             "closing_time", Phase.CLOSING_FIGURES,
             partial(registering.determine_and_register, closing=True), "428"),
    clerical("backtest", _("Back-test"),
             "closing_time", Phase.DETERMINATION, _counting("exceptions", backtests.run_daily_backtest)),
    clerical("stress_test", _("Stress test"),
             "closing_time", Phase.DETERMINATION, _counting("uncovered", stress.run_stress_test)),
    critical("close", _("Close and sweep"),
             "closing_time", Phase.SWEEP, _close, "351, 364"),
    critical("dividend_rights", _("Recording dividend rights"),
             "closing_time", Phase.SWEEP, schedule.record_dividend_rights, "376"),
    critical("accounts_closed", _("Own transfers, and cash to the bank"),
             "closing_time", Phase.SWEEP, transfers.close_accounts, "303, 353"),
    clerical("closing_liquidity", _("Liquidity at the close"),
             "closing_time", Phase.REPORTS, partial(check_liquidity, occasion=Occasion.CLOSE)),
    clerical("preventive_checks", _("Preventive checks"),
             "closing_time", Phase.REPORTS, watch.close_day, "502, 503"),
    clerical("fee_statements", _("Issue fee statements"),
             "closing_time", Phase.REPORTS, _counting("statements", issue_due_statements), "806"),
    clerical("control_totals", _("The exchanges' control totals"),
             "closing_time", Phase.REPORTS, check_at_close, "316"),
    clerical("exchange_report", _("Report to the exchanges"),
             "closing_time", Phase.REPORTS, report_to_exchanges, "2013.VIII"),
    # The record is critical because it must see the books before the next opening changes them.
    critical("day_record", _("Record of the day"),
             "closing_time", Phase.REPORTS, record_close, "364"),
)
# fmt: on
