"""Tender offers, whose price is a floor for a cash settlement's market risk."""

from datetime import date, datetime

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_PRICE, price_text
from ccvportal.common.outbox import ALL_AGENTS, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from settlement.fails.plausibility import Plausible
from settlement.models import CashSettlement, TenderOffer


def require_price(price: int) -> None:
    if not 0 < price <= MAX_PRICE:
        message = _("A price is above zero and at most %(most)s.")
        raise Refusal("bad_price", message % {"most": price_text(MAX_PRICE)})


def tenders_in_force(at: datetime) -> dict[int, TenderOffer]:
    """The latest tender offer that stands at this moment, for each security."""
    rows = TenderOffer.objects.filter(
        Q(ends_on=None) | Q(ends_on__gte=local(at).date()),
        Q(withdrawn_at=None) | Q(withdrawn_at__gt=at),
        recorded_at__lte=at,
    )
    return {offer.security_id: offer for offer in rows.order_by("folio")}


@locked
def record_tender_offer(
    stamp: Stamp,
    security: Security,
    price: int,
    ends_on: date | None = None,
    source: str = "",
    *,
    confirmed: bool = False,
) -> TenderOffer:
    """Record an offer. A price far from the security's mark must be ``confirmed``."""
    require_price(price)
    if mark := marks(stamp.at, [security.pk]).get(security.pk):
        Plausible(stamp.day, confirmed=confirmed).require_price(price, mark.price)
    if ends_on and ends_on < stamp.day:
        raise Refusal("bad_date", _("The offer cannot end before today."))
    security.tender_offers.filter(withdrawn_at=None).update(withdrawn_at=stamp.at)
    offer = TenderOffer.objects.create(
        security=security,
        price=price,
        recorded_at=stamp.at,
        ends_on=ends_on,
        source=source,
        author=stamp.actor,
    )
    audit.record(stamp, "tender_offer.record", security.key, price=price, ends_on=ends_on, source=source)
    message = gettext_noop(
        "There is a tender offer for %(security)s at %(price)s. Cash settlements will count it."
    )
    notify(
        stamp, Topic.FAILS, "tender.recorded", ALL_AGENTS, message, security=security, price=price_text(price)
    )
    return offer


@locked
def withdraw_tender_offer(stamp: Stamp, offer: TenderOffer) -> None:
    if not TenderOffer.objects.filter(folio=offer.folio, withdrawn_at=None).update(withdrawn_at=stamp.at):
        raise Refusal("offer_ended", _("This offer no longer stands, so there is nothing to withdraw."))
    audit.record(stamp, "tender_offer.withdraw", offer.security.key, folio=offer.folio)


def counted_by(offer: TenderOffer) -> list[int]:
    """The folios of the cash settlements that have had a tender offer's price since this one was recorded."""
    rows = CashSettlement.objects.filter(security=offer.security, date__gte=local(offer.recorded_at).date())
    quotes = rows.exclude(quote=None).order_by("folio").values_list("folio", "quote")
    return [folio for folio, quote in quotes if quote and quote["tender"]]
