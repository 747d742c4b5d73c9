"""The register's upkeep at the opening, and the statements at the close."""

from django.utils.translation import gettext_lazy as _

from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.clock import Stamp
from ccvportal.operations.steps import Phase, Step
from ccvportal.registry.contracts import find_missing_limits
from ccvportal.registry.departures import carry_out_revocations


def _keep_register(stamp: Stamp) -> dict[str, int]:
    find_missing_limits(stamp)
    return {"revocations": carry_out_revocations(stamp)}


def _issue_statements(stamp: Stamp) -> dict[str, int]:
    return {"statements": issue_due_statements(stamp)}


STEPS = [
    Step(
        "member_register",
        _("Update the register"),
        "opening_time",
        Phase.OPENING - 1,
        _keep_register,
        "315, 612",
    ),
    Step(
        "fee_statements",
        _("Issue fee statements"),
        "closing_time",
        Phase.REPORTS - 1,
        _issue_statements,
        "806",
    ),
]
