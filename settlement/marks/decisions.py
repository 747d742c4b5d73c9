"""What staff do about a mark: accept or dismiss a price that was held back, or override it."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_PRICE, price_text
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.market.guards.rules import Source
from ccvportal.market.models import HeldPrice, Security
from ccvportal.market.prices import is_pinned, marks, millisecond_of
from settlement.marks.judging import unapplied_splits
from settlement.marks.queries import is_waiting, price_today
from settlement.marks.tape import judge_again


def _decide(stamp: Stamp, security: Security, price: int, reason: str, held: HeldPrice | None) -> None:
    if security.pk in unapplied_splits(stamp.day):
        message = _("%(security)s splits at today's opening. Set its mark after that.")
        raise Refusal("split_pending", message % {"security": security})
    # An exchange's clock may run a little ahead, and the decision must come after what it was taken on.
    millisecond = millisecond_of(local(stamp.at).time())
    for earlier in (held, marks(stamp.at, [security.pk]).get(security.pk)):
        if earlier and earlier.date == stamp.day:
            millisecond = max(millisecond, earlier.millisecond)
    security.mark_decisions.create(
        date=stamp.day, millisecond=millisecond, price=price, held=held, reason=reason, author=stamp.actor
    )
    judge_again(stamp, stamp.day, [security.pk])


def _close_case(stamp: Stamp, held: HeldPrice, state: HeldPrice.State, note: str) -> None:
    held.refresh_from_db()
    if not is_waiting(held, marks(stamp.at, [held.security_id]).get(held.security_id)):
        message = _("This price no longer waits: it was decided or cancelled, or a later one is the mark.")
        raise Refusal("not_waiting", message)
    held.state, held.decided_by, held.decided_at, held.note = state, stamp.actor, stamp.at, note
    held.save()
    audit.record(
        stamp, f"held_price.{state}", held.pk, security=held.security.key, price=held.price, note=note
    )


@locked
def accept_price(stamp: Stamp, held: HeldPrice, note: str = "") -> None:
    """Make a price that was held back the mark, from now. Later trades are judged by it."""
    if is_pinned(marks(stamp.at, [held.security_id]).get(held.security_id), stamp.at):
        raise Refusal("overridden", _("This mark is overridden. Lift the override first."))
    _close_case(stamp, held, HeldPrice.State.ACCEPTED, note)
    _decide(stamp, held.security, price_today(held, stamp.day), note, held)


@locked
def dismiss_price(stamp: Stamp, held: HeldPrice, note: str = "") -> None:
    """Take a price off the list. Neither the mark nor the trade changes."""
    _close_case(stamp, held, HeldPrice.State.DISMISSED, note)


@locked
def override_mark(stamp: Stamp, security: Security, price: int, reason: str) -> None:
    """Set a mark that no trade moves until the market closes; if it has closed, until midnight."""
    if not 0 < price <= MAX_PRICE:
        raise Refusal("bad_price", _("a price is above zero and at most a thousand million pesos"))
    before = marks(stamp.at, [security.pk]).get(security.pk)
    _decide(stamp, security, price, reason, None)
    audit.record(stamp, "mark.set", security, before=before and before.price, price=price, reason=reason)
    message = gettext_noop("%(author)s overrode the mark of %(security)s with %(price)s: %(reason)s")
    values = {"author": stamp.actor, "security": security, "price": price_text(price), "reason": reason}
    link = f"{links.MARKS}?show=set_by_staff"
    notify(stamp, Topic.OPERATIONS, "mark.overridden", STAFF, message, link=link, **values)


@locked
def lift_override(stamp: Stamp, security: Security) -> None:
    """Undo the override that is the mark, so that the trades made since count after all."""
    mark = marks(stamp.at, [security.pk]).get(security.pk)
    if not mark or mark.source != Source.OVERRIDE:
        message = _("The mark of %(security)s is not an override.")
        raise Refusal("not_overridden", message % {"security": security})
    security.mark_decisions.filter(date=mark.date, held=None, lifted_at=None).update(lifted_at=stamp.at)
    judge_again(stamp, mark.date, [security.pk])
    audit.record(stamp, "mark.lift", security, before=mark.price)
