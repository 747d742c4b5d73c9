"""Splits and dividends."""

from django.utils.translation import gettext_lazy as _

from ccvportal.operations.steps import Phase, Step
from settlement.corporate_actions.schedule import apply_corporate_actions, record_dividend_rights

STEPS = [
    Step(
        "corporate_actions",
        _("Splits and dividends"),
        "opening_time",
        Phase.COLLECTIONS - 2,
        apply_corporate_actions,
        "376",
    ),
    Step(
        "dividend_rights",
        _("Recording dividend rights"),
        "closing_time",
        Phase.SWEEP + 1,
        record_dividend_rights,
        "376",
    ),
]
