"""Penalties and cash settlements."""

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, NoticePeriod, integer, ratio

PENALTY_NORM = "CCV-CR-NA-02/04"
CASH_SETTLEMENT_NORM = "CCV-CR-NO-SC-01/22"

DEFINITIONS = [
    Definition(
        "penalty_factor_late", _("Times TIIE28 that a late agent pays"), ratio("0", "100"), "3", PENALTY_NORM
    ),
    Definition(
        "penalty_factor_affected",
        _("Times TIIE28 that an affected agent is paid"),
        ratio("0", "100"),
        "2",
        PENALTY_NORM,
    ),
    Definition(
        "lee_n",
        _("Cash settlement: horizon n, in days"),
        integer(0, 1000),
        "20",
        CASH_SETTLEMENT_NORM,
        assumed=True,
        notice=NoticePeriod(business_days=1),
    ),
    Definition(
        "lee_r",
        _("Cash settlement: volatility tolerance r"),
        ratio(),
        "0.05",
        CASH_SETTLEMENT_NORM,
        assumed=True,
        notice=NoticePeriod(business_days=1),
    ),
]
