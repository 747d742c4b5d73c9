"""Settlement terms."""

import re
from datetime import date

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, Kind, choice, integer, ratio

REFORM = date(2022, 1, 3)
FOLIOS = choice("by_day", "by_security")
DEBT_TYPES = "2,2U,90,91,92,93,94,95,97,98,BI,CD,F,G,I,IM,IP,IQ,IS,IT,J,LD,LF,LG,LS,M,MC,MP,Q,S,SC,SP,XA"


def _security_types(text: str) -> frozenset[str]:
    types = frozenset(part.strip().upper() for part in text.split(","))
    if not all(re.fullmatch("[A-Z0-9]{1,4}", each) for each in types):
        raise ValueError(text)
    return types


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
        "longest_term",
        _("Longest term of a trade that the CCV registers, in business days"),
        integer(0, 30),
        "3",
        "Reglamento 3023.01",
        recommended="2",
    ),
    Definition(
        "debt_security_types",
        _("Types of domestic security that the CCV does not clear"),
        Kind(_security_types, _("types of security with commas between them, such as BI,M,S")),
        DEBT_TYPES,
        "Manual 302",
        assumed=True,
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
    Definition(
        "funds_same_day_share",
        _("Part of the funds' cash that the bank returns the same day"),
        ratio(),
        "1",
        "Manual 437, 438",
        assumed=True,
    ),
    Definition("bmv_folios", _("The BMV's folios"), FOLIOS, "by_day", "Manual 317", assumed=True),
    Definition("biva_folios", _("BIVA's folios"), FOLIOS, "by_day", "Manual 317", assumed=True),
    Definition(
        "feed_silence_minutes",
        _("Minutes of silence from a feed before an alert"),
        integer(1, 600),
        "15",
        "Manual 316",
        assumed=True,
    ),
    Definition(
        "upload_rows",
        _("Rows that an upload or a feed takes at a time"),
        choice("any_number", "bounded"),
        "any_number",
        "Manual 316",
        assumed=True,
        recommended="bounded",
    ),
]
