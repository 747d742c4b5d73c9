"""Surveillance's steps."""

from django.utils.translation import gettext_lazy as _

from ccvportal.discipline.watch import survey
from ccvportal.operations.steps import Phase, Step

STEPS = [
    Step(
        "surveillance",
        _("Find missed filings and lapsed terms"),
        "opening_time",
        Phase.OPENING + 50,
        survey,
        "505-511, 611.01, 632",
    ),
]
