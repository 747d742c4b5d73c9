"""What in a corporate action's terms looks like a slip of the finger, and so needs a person's word."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.models import Installation
from ccvportal.common.money import MILLION, price_text, rounded
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from ccvportal.rulebook.parameters import parameters_on
from settlement.models import CorporateAction

FAR_AHEAD = timedelta(days=90)
CLOSE_TOGETHER = timedelta(days=30)
LARGE_RATIO = 20
USUAL_PRICES = (1 * MILLION, 10_000 * MILLION)
LARGE_DIVIDEND = Fraction(1, 5)
# How far the price's move on a split's day may be from the ratio, and a fraction's price from the mark.
MOVE_TOLERANCE, PRICE_TOLERANCE = Fraction(5, 4), 2


def is_historical(day: date, today: date) -> bool:
    """Whether a split of that day came before the portal's books, whose balances are then in new shares."""
    return day <= min(Installation.current().started_on or today, today)


def missed_opening(stamp: Stamp, day: date) -> bool:
    """Whether a split of that day belongs in the portal's books, and its opening has come without it."""
    return not is_historical(day, stamp.day) and parameters_on(day).instant("opening_time") <= stamp.at


def price_now(stamp: Stamp, security: Security) -> int | None:
    mark = marks(stamp.at, [security.pk]).get(security.pk)
    return mark.price if mark and mark.price else None


def _times_apart(one: Fraction | int, other: Fraction | int) -> Fraction:
    return max(Fraction(one) / other, Fraction(other) / one)


def _far_ahead(stamp: Stamp, day: date) -> Iterator[str]:
    if day - stamp.day > FAR_AHEAD:
        yield _("%(day)s is %(days)s days from now.") % {"day": day, "days": (day - stamp.day).days}


def _past_doubts(security: Security, day: date, ratio: Fraction) -> Iterator[str]:
    """A past split is believed if the stored closes moved by about its ratio on that day."""
    closes = security.bars.filter(close__gt=0).values_list("close", flat=True)
    before = closes.filter(date__lt=day).order_by("-date").first()
    after = closes.filter(date__gte=day).order_by("date").first()
    if before and after:
        if _times_apart(before / ratio, after) < min(MOVE_TOLERANCE, _times_apart(before, after)):
            return
        message = _(
            "The close went from %(before)s to %(after)s on that day; this split would give %(split)s."
        )
        prices = {"before": before, "after": after, "split": rounded(before / ratio)}
        yield message % {name: price_text(price) for name, price in prices.items()}
    yield _("%(day)s is not in the future, so the split would adjust the price history at once.") % {
        "day": day
    }


def split_doubts(
    stamp: Stamp, security: Security, day: date, ratio: Fraction, fraction_price: int | None = None
) -> Iterator[str]:
    historical = is_historical(day, stamp.day)
    if fraction_price and not historical:
        yield from _price_doubts(stamp, security, fraction_price, ratio)
    if historical:
        yield from _past_doubts(security, day, ratio)
    elif price := price_now(stamp, security):
        after = rounded(price / ratio)
        if after < USUAL_PRICES[0] if ratio > 1 else after > USUAL_PRICES[1]:
            message = _(
                "The price would go from %(before)s to %(after)s. Are new and old the right way round?"
            )
            yield message % {"before": price_text(price), "after": price_text(after)}
    if missed_opening(stamp, day):
        yield _("Today's opening has passed, so open shares and holdings would be restated at once.")
    yield from _far_ahead(stamp, day)
    if _times_apart(ratio, 1) > LARGE_RATIO:
        yield _("The ratio is beyond %(most)s to 1.") % {"most": LARGE_RATIO}
    others = security.corporate_actions.filter(
        kind=CorporateAction.Kind.SPLIT, state__in=["announced", "applied"]
    )
    for other in others.order_by("effective_on").values_list("effective_on", flat=True):
        if abs(other - day) <= CLOSE_TOGETHER:
            yield _("This security has another split on %(day)s.") % {"day": other}


def _price_doubts(stamp: Stamp, security: Security, price: int, still_to_split: Fraction) -> Iterator[str]:
    if (now := price_now(stamp, security)) and _times_apart(price, now / still_to_split) > PRICE_TOLERANCE:
        message = _("Fractions would be paid at %(price)s, and a new share is worth about %(mark)s.")
        yield message % {"price": price_text(price), "mark": price_text(rounded(now / still_to_split))}


def fraction_price_doubts(stamp: Stamp, action: CorporateAction, price: int) -> Iterator[str]:
    applied = action.state == CorporateAction.State.APPLIED
    return _price_doubts(stamp, action.security, price, Fraction(1) if applied else action.ratio)


def dividend_doubts(
    stamp: Stamp, security: Security, record_date: date, paid_on: date, per_share: int
) -> Iterator[str]:
    if (price := price_now(stamp, security)) and per_share > price * LARGE_DIVIDEND:
        values = {
            "dividend": price_text(per_share),
            "price": price_text(price),
            "part": 100 * per_share // price,
        }
        yield _("A dividend of %(dividend)s is %(part)s%% of the price, %(price)s.") % values
    yield from _far_ahead(stamp, record_date)
    if paid_on - record_date > FAR_AHEAD:
        yield _("It would be paid %(days)s days after its record date.") % {
            "days": (paid_on - record_date).days
        }


def require_plausible(doubts: Iterable[str]) -> None:
    if found := list(doubts):
        advice = _("Check the terms against the notice. If they are right, confirm that they are.")
        raise Refusal("implausible_terms", " ".join([*found, advice]))
