"""The yield that the depository reports on the funds' cash (article 439)."""

from datetime import date, timedelta
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, MILLION, money_text, rounded
from ccvportal.common.refusals import Refusal
from ccvportal.files.sheet import Sheet
from ccvportal.imports.feeds.delivery import Delivery, Doubt, Figure, Receipt
from ccvportal.imports.market_data import check_day
from ccvportal.market.models import FedFigure, Rate
from ccvportal.market.rates import recent_rate
from ccvportal.rulebook.calendar import business_calendar
from guarantees.collateral.investments import cash_by_agent, record_yield
from guarantees.collateral.movement_checks import check_amount
from guarantees.models import Yield

SENDER = "Indeval"
# A typed yield has a second person. One from the feed has this ceiling: twice the TIIE28, or with none 25%.
TIMES_THE_RATE, RATE_IF_UNKNOWN = 2, Fraction(25, 100)
DAYS_A_YEAR, LONGEST_PERIOD, OLDEST = 360, 31, timedelta(days=7)
REFERENCE_LENGTH = 100


def most_yield(day: date) -> int:
    """The most that the funds' cash can plausibly have earned since the last yield, or over a weekend."""
    calendar, rate = business_calendar(), recent_rate(Rate.Name.TIIE28, day)
    last = Yield.objects.filter(date__lt=day).order_by("-date").values_list("date", flat=True).first()
    days = max((day - (last or calendar.add(day, -1))).days, (calendar.add(day, 1) - day).days)
    yearly = Fraction(rate.value * TIMES_THE_RATE, 100 * MILLION) if rate else RATE_IF_UNKNOWN
    return rounded(cash_by_agent().total() * yearly * min(days, LONGEST_PERIOD) / DAYS_A_YEAR)


def _doubt(stamp: Stamp, day: date, amount: int, stored: Yield | None) -> Doubt | None:
    if stored and stored.credited_at:
        message = _("The yield of %(day)s has already been shared out.")
        raise Refusal("already_credited", message % {"day": day})
    if stored:
        return Doubt("second_yield", {"before": money_text(stored.amount)})
    if stamp.day - day > OLDEST:
        return Doubt("old_yield", {})
    return Doubt("large_yield", {"most": money_text(most)}) if amount > (most := most_yield(day)) else None


@locked
def receive_yields(stamp: Stamp, sheet: Sheet) -> Receipt:
    """Record each day's yield, in centavos. A yield of nothing records nothing."""
    delivery = Delivery(stamp, FedFigure.Kind.YIELD, SENDER, sheet)
    records = sorted(zip(sheet.row_numbers, sheet.records(), strict=True), key=lambda pair: pair[1]["date"])
    for row, record in records:
        day, amount, reference = record["date"], record["amount"], record["reference"] or ""
        with delivery.refusing(row, ""):
            check_day(day, stamp.day)
            if len(reference) > REFERENCE_LENGTH:
                message = _("A reference has at most %(most)s characters.")
                raise Refusal("long_reference", message % {"most": REFERENCE_LENGTH})
            if not delivery.is_new(
                figure := Figure(row, "", day, {"amount": amount, "reference": reference})
            ):
                continue
            stored = Yield.objects.filter(date=day).first()
            if amount == (stored.amount if stored else 0):
                delivery.receipt.unchanged += 1
                continue
            check_amount(CASH, amount)
            if doubt := _doubt(stamp, day, amount, stored):
                delivery.hold(figure, doubt)
            else:
                record_yield(stamp, day, amount, reference)
                delivery.receipt.new += 1
    return delivery.finish()


def load_accepted(stamp: Stamp, kept: FedFigure) -> None:
    assert kept.date
    record_yield(stamp, kept.date, kept.figures["amount"], kept.figures["reference"], replace=True)
