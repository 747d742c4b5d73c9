"""Tariffs (articles 801 to 807). A change needs a month's notice (802)."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from ccvportal.common.articles import article
from ccvportal.rulebook.definition import MONEY, Definition, Kind, NoticePeriod, choice, integer, ratio

MAX_BANDS = 30
NOTICE = NoticePeriod(months=1)


@dataclass(frozen=True)
class Band:
    """A row of the table of article 803, which holds from its floor up to the next band's."""

    floor: int
    rate: Fraction
    fixed: int


def _band(text: str) -> Band:
    floor, rate, fixed = (part.strip() for part in text.split(":"))
    return Band(MONEY.parse(floor), ratio().parse(rate), MONEY.parse(fixed))


def _bands(text: str) -> tuple[Band, ...]:
    bands = tuple(_band(part) for part in text.split(";", MAX_BANDS - 1))
    if bands[0].floor != 0 or any(low.floor >= high.floor for low, high in pairwise(bands)):
        raise ValueError(text)
    return bands


BANDS = Kind(
    _bands, _("rising bands as floor:rate:fixed, from 0, such as 0:0.00002:1000; 5000000:0.00001:1050")
)


@article("802")
def _tariff(
    name: str, label: Promise | str, default: str, article: str, kind: Kind = MONEY, *, assumed: bool = False
) -> Definition:
    return Definition(name, label, kind, default, f"Manual {article}", assumed=assumed, notice=NOTICE)


TARIFFS = [
    # The published text lacks this table. The placeholder has its shape, and no jump between bands.
    _tariff(
        "fee_clearing_bands",
        _("Fee for registration, netting and settlement"),
        "0:0.00002:1000; 1000000000:0.000015:6000; 10000000000:0.00001:56000",
        "803",
        BANDS,
        assumed=True,
    ),
    _tariff("fee_late_obligation", _("Fee for each late obligation"), "500.00", "803.I"),
    _tariff("fee_sponsorship", _("Monthly fee for each party to a clearing contract"), "2000.00", "803.II"),
    _tariff("fee_own_account", _("Monthly fee for trading on own account"), "4000.00", "803.II"),
    _tariff("fee_system_rent_usd", _("Yearly rent of the systems, in US dollars"), "2500.00", "803.III"),
    _tariff("fee_certificate", _("Fee for a certificate"), "150.00", "804.I"),
    _tariff("fee_recent_report", _("Least fee for a report of the last two years"), "1000.00", "804.II"),
    _tariff("fee_old_report", _("Least fee for an older report"), "5000.00", "804.III"),
    _tariff("fee_reprocessing_day", _("Fee for each day of reprocessing"), "500.00", "804.II, 804.III"),
    _tariff("fee_payment_days", _("Business days to pay a statement"), "5", "807", integer(1, 60)),
    _tariff(
        "late_surcharge_rate", _("Monthly surcharge on overdue fees"), "0.02", "806", ratio(), assumed=True
    ),
]
# The law sets it, so the CCV owes no notice of its own.
VAT = Definition("vat_rate", _("Value added tax"), ratio(), "0.16", "Ley del IVA 1")
DEFINITIONS = [
    *TARIFFS,
    VAT,
    Definition(
        "tariff_approval",
        _("Who can change a tariff: only the board, or also staff"),
        choice("staff", "board"),
        "staff",
        "Manual 802",
        recommended="board",
    ),
    Definition(
        "fees_on_leaving",
        _("A departing agent's last fees: billed as it leaves, or paid before"),
        choice("billed", "paid"),
        "billed",
        "Manual 801, 807",
        recommended="paid",
    ),
]
