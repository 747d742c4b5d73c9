"""Surveillance's steps. They only propose: people impose."""

from django.utils.translation import gettext_lazy as _

from ccvportal.discipline.surveillance import inspections, watch
from ccvportal.operations.steps import Phase, Step

STEPS = [
    Step(
        "surveillance",
        _("Find missed filings and lapsed terms"),
        "opening_time",
        Phase.OPENING + 50,
        watch.survey,
        "505-511, 611.01, 632",
    ),
    Step(
        "preventive_checks",
        _("Preventive checks"),
        "closing_time",
        Phase.REPORTS - 10,
        inspections.inspect,
        "502, 503",
    ),
]
