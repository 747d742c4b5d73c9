"""The arithmetic of fees."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING

from ccvportal.common.articles import article
from ccvportal.common.money import MILLION, divide, rounded
from ccvportal.rulebook.business_days import add_months, month_start

if TYPE_CHECKING:
    from ccvportal.rulebook.definitions.billing import Band

RECENT_MONTHS = 24


def band_of(amount: int, bands: Sequence["Band"]) -> "Band":
    return next(band for band in reversed(bands) if band.floor <= amount)


@article("803")
def clearing_fee(amount: int, band: "Band") -> int:
    """The month's whole amount at its band's rate, plus the fixed part. A month without trades is free."""
    return rounded(amount * band.rate) + band.fixed if amount else 0


@article("803.III")
def rent(cents: int, fix: int) -> int:
    """The yearly rent in centavos, from US cents and a FIX rate in millionths of a peso."""
    return divide(cents * fix, MILLION)


@article("801")
def per_million(tariff: int, amount: int) -> int:
    """A tariff for each million pesos of an amount, in proportion. All three are centavos."""
    return divide(tariff * amount, MILLION * 100)


def first_whole_month(day: date) -> date:
    return day if day.day == 1 else month_start(day, 1)


@article("804.II")
def is_recent(first_day: date, requested_on: date) -> bool:
    """Whether nothing that a report covers is more than two years older than the request."""
    return first_day >= add_months(requested_on, -RECENT_MONTHS)


@article("804.II", "804.III")
def report_fee(least: int, per_day: int, reprocessing_days: int) -> int:
    """The fee of a historical report: its days of reprocessing, or the least fee if that is more."""
    return max(least, per_day * reprocessing_days)


def unpaid_parts(totals: Sequence[int], paid: int) -> list[int]:
    """What is left of each total, oldest first, once everything paid has gone to the oldest."""
    left = []
    for total in totals:
        left.append(max(total - paid, 0))
        paid = max(paid - total, 0)
    return left


def overdue_fees(fees: int, total: int, unpaid: int) -> Fraction:
    """The fees, without VAT or earlier surcharges, within what is unpaid of a statement."""
    return Fraction(fees * unpaid, total)


def covered_by(totals: Sequence[int], paid_before: int, amount: int) -> list[int]:
    """How much of one payment goes to each total."""
    before, after = unpaid_parts(totals, paid_before), unpaid_parts(totals, paid_before + amount)
    return [owed - left for owed, left in zip(before, after, strict=True)]
