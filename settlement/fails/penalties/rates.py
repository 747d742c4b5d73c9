"""The TIIE28 that prices a penalty: that of the business day after the due date."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Rate
from ccvportal.market.rates import recent_rate
from settlement.models import RateConfirmation


@article("367", "CCV-CR-NA-02/04")
def penalty_rate(day: date) -> Rate | None:
    """That very day's TIIE28, or the earlier one that staff confirmed for it.

    A replay has nobody to ask, so it takes the latest of the 30 days up to that day.
    """
    rate = recent_rate(Rate.Name.TIIE28, day)
    if rate is None or rate.date == day or Installation.current().is_replay:
        return rate
    confirmed = RateConfirmation.objects.filter(day=day).values("rate_date")
    return Rate.objects.filter(name=Rate.Name.TIIE28, date__in=confirmed).first()


def rate_to_confirm(day: date) -> Rate | None:
    """The earlier TIIE28 that staff may confirm for a day that has none."""
    return None if penalty_rate(day) else recent_rate(Rate.Name.TIIE28, day)


@locked
def confirm_earlier_rate(stamp: Stamp, day: date, reason: str) -> Rate:
    """Let the latest TIIE28 of the 30 days before stand for a day on which none was published."""
    if not reason.strip():
        raise Refusal("reason_required", _("Write the reasons."))
    if day > stamp.day or (rate := rate_to_confirm(day)) is None:
        message = _("There is no earlier TIIE28 to confirm for %(day)s.")
        raise Refusal("no_rate_to_confirm", message % {"day": day})
    RateConfirmation.objects.create(
        day=day, rate_date=rate.date, reason=reason, author=stamp.actor, at=stamp.at
    )
    audit.record(stamp, "penalties.confirm_rate", day, rate_date=rate.date, value=rate.value, reason=reason)
    return rate
