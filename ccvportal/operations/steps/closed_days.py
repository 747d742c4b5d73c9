"""The last step of a day."""

from django.utils.translation import gettext_lazy as _

from ccvportal.operations.closed_days.recording import record_close
from ccvportal.operations.steps import Phase, Step

STEPS = [Step("day_record", _("Record of the day"), "closing_time", Phase.REPORTS, record_close, "364")]
