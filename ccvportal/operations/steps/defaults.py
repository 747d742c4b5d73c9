"""Declaring obligations unfulfilled. What follows a waterfall is part of each cycle."""

from django.utils.translation import gettext_lazy as _

from ccvportal.operations.steps import AfterOutage, Phase, Step
from settlement.defaults.takeover import declare_unfulfilled

STEPS = [
    Step(
        "unfulfilled",
        _("Declaring obligations unfulfilled"),
        "ccv_late_time",
        Phase.DECLARATIONS + 5,
        declare_unfulfilled,
        "377",
        AfterOutage.CONFIRM,
    )
]
