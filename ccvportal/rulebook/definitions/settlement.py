"""Settlement terms."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, integer

REFORM = date(2022, 1, 3)

DEFINITIONS = [
    Definition(
        "settlement_days",
        _("Business days from trade to settlement"),
        integer(0, 30),
        "2",
        "Reglamento 3023.01",
        {date(2024, 5, 27): "1"},
    ),
    Definition(
        "extraordinary_days_domestic",
        _("Extraordinary period, domestic shares"),
        integer(0, 30),
        "2",
        "Manual 369; Reglamento 3023.02.a",
        {REFORM: "3"},
    ),
    Definition(
        "extraordinary_days_foreign",
        _("Extraordinary period, foreign shares"),
        integer(0, 30),
        "2",
        "Manual 369; Reglamento 3023.02.b",
        {REFORM: "4"},
    ),
    Definition(
        "extraordinary_days_cash",
        _("Extraordinary period, cash"),
        integer(0, 30),
        "1",
        "Manual 369; Reglamento 3023.02.c",
    ),
]
