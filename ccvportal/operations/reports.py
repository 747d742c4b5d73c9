"""Every report of a replay and of each close. Each subject writes its own."""

from ccvportal.billing.reports import REPORTS as BILLING
from ccvportal.common.reports import Report
from ccvportal.custody.instructions.reports import REPORTS as INSTRUCTIONS
from ccvportal.discipline.cases.reports import REPORTS as CASES
from ccvportal.discipline.sanctions.reports import REPORTS as SANCTIONS
from ccvportal.ledger.reports import REPORTS as LEDGER
from guarantees.calls.reports import REPORTS as CALLS
from guarantees.clearing_fund.reports import REPORTS as CLEARING_FUND
from guarantees.margin.reports import REPORTS as MARGIN
from settlement.corporate_actions.reports import REPORTS as CORPORATE_ACTIONS
from settlement.cycles.reports import REPORTS as CYCLES
from settlement.fails.reports import REPORTS as FAILS
from settlement.positions.reports import REPORTS as POSITIONS
from settlement.trades.reports import REPORTS as TRADES


def all_reports() -> list[Report]:
    return [
        *TRADES,
        *CYCLES,
        *POSITIONS,
        *LEDGER,
        *CORPORATE_ACTIONS,
        *CLEARING_FUND,
        *CASES,
        *SANCTIONS,
        *FAILS,
        *CALLS,
        *MARGIN,
        *BILLING,
        *INSTRUCTIONS,
    ]
