"""Every report of a replay and of each close. Each subject writes its own."""

from ccvportal.common.reports import Report
from ccvportal.operations.reports.clearing import REPORTS as CYCLES
from ccvportal.operations.reports.corporate_actions import REPORTS as CORPORATE_ACTIONS
from ccvportal.operations.reports.defaults import REPORTS as CLEARING_FUND
from ccvportal.operations.reports.discipline import REPORTS as CASES
from ccvportal.operations.reports.fails import REPORTS as FAILS
from ccvportal.operations.reports.margin import REPORTS as CALLS
from ccvportal.operations.reports.members import REPORTS as BILLING


def all_reports() -> list[Report]:
    return [*CYCLES, *CORPORATE_ACTIONS, *CLEARING_FUND, *CASES, *FAILS, *CALLS, *BILLING]
