"""Holding a sale out of netting and settlement, and releasing it (the 2003 thesis, chapter 4)."""

from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from settlement.cycles.rules.lots import unpack
from settlement.models import Detour, Run, Trade, TradeEvent
from settlement.trades.detours import event, live_detour
from settlement.words import Side


def _within(quantity: int | None, most: int, message: str) -> int:
    shares = most if quantity is None else quantity
    if not 0 < shares <= most:
        raise Refusal("bad_quantity", message % {"most": f"{most:,}"})
    return shares


def _note(stamp: Stamp, detour: Detour, kind: TradeEvent.Kind, shares: int) -> int:
    event(stamp, detour.pk, kind, quantity=shares).save()
    audit.record(stamp, f"sale.{kind}", detour.trade.key, agent=detour.seller.agent.code, quantity=shares)
    return shares


@locked
def hold(stamp: Stamp, sale: Trade, quantity: int | None = None) -> int:
    """Hold this many more shares of a sale that is not yet netted, or all of them. Returns how many."""
    detour = live_detour(sale)
    if detour.seller_id == detour.buyer_id:
        raise Refusal("trade_is_cross", _("A cross is extinguished against itself, so it cannot be held."))
    if detour.passed:
        raise Refusal(
            "already_netted",
            _("Sale %(key)s has been netted; it is too late to hold it.") % {"key": sale.key},
        )
    shares = _within(
        quantity, detour.shares - detour.held, _("At most %(most)s more shares of this sale can be held.")
    )
    detour.held += shares
    detour.save()
    return _note(stamp, detour, TradeEvent.Kind.HELD, shares)


def _held_run(detour: Detour) -> Run | None:
    """The run that carries a netted sale's hold. Netting gives a held sale a run of its own."""
    sale = detour.trade
    runs = Run.objects.filter(
        batch=sale.batch_id, account=detour.seller_id, security=sale.security_id, side=Side.SELL
    )
    return next((run for run in runs.filter(held__gt=0) if unpack(run.lots)["trade"][0] == sale.pk), None)


@locked
def release(stamp: Stamp, sale: Trade, quantity: int | None = None) -> int:
    """Release this many of a sale's held shares, or all of them. Returns how many."""
    detour = live_detour(sale)
    holder = _held_run(detour) if detour.passed else detour
    if holder is None or not holder.held:
        raise Refusal("not_held", _("No shares of sale %(key)s are held.") % {"key": sale.key})
    shares = _within(quantity, holder.held, _("Only %(most)s shares of this sale are held."))
    holder.held -= shares
    holder.save(update_fields=["held"])
    return _note(stamp, detour, TradeEvent.Kind.RELEASED, shares)
