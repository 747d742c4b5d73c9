"""Penalties, loans and cash settlements."""

from django.utils.translation import gettext_lazy as _

from ccvportal.rulebook.definition import Definition, Kind, NoticePeriod, integer, ratio

PENALTY_NORM = "CCV-CR-NA-02/04"
CASH_SETTLEMENT_NORM = "CCV-CR-NO-SC-01/22"
NO_CAP, PENALTY_RATE = "none", "penalty"
PREMIUM_CAP = Kind(
    lambda text: text if text in (NO_CAP, PENALTY_RATE) else ratio("0", "1000").parse(text),
    _("“penalty” for the late seller's penalty rate, a yearly rate in per cent, or “none”"),
)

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
        "loan_premium_cap",
        _("Highest premium that the CCV pays for a loan of shares"),
        PREMIUM_CAP,
        NO_CAP,
        "CCV",
        assumed=True,
        recommended=PENALTY_RATE,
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
