"""The unit of a fine, and the size of a disciplinary panel."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import MONEY, Definition, choice, integer

_WAGE = {2022: "172.87", 2023: "207.44", 2024: "248.93", 2025: "278.80", 2026: "315.04"}
_UMA = {2022: "96.22", 2023: "103.74", 2024: "108.57", 2025: "113.14", 2026: "117.31"}

DEFINITIONS = [
    Definition(
        "signatory_accreditation",
        _("Accreditation of a new signatory: required, or only flagged if it is lacking"),
        choice("flagged", "required"),
        "flagged",
        "Manual 376.03, 611, 618, 628",
        recommended="required",
    ),
    Definition(
        "fine_unit", _("Unit of a fine"), choice("minimum_wage", "uma"), "minimum_wage", "Manual 603-604.02"
    ),
    Definition(
        "minimum_wage",
        _("Daily general minimum wage"),
        MONEY,
        "141.70",
        "CONASAMI",
        amendments={date(year, 1, 1): value for year, value in _WAGE.items()},
        yearly=True,
    ),
    Definition(
        "uma",
        _("Daily value of the UMA"),
        MONEY,
        "89.62",
        "INEGI",
        amendments={date(year, 2, 1): value for year, value in _UMA.items()},
        yearly=True,
    ),
    Definition(
        "panel_size",
        _("Fewest members of a disciplinary panel"),
        integer(1, 15),
        "3",
        "Manual 636",
        assumed=True,
    ),
]
