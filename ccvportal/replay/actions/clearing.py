"""Advices, pay-outs, holds and early deliveries."""

from collections.abc import Sequence

from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Kind
from ccvportal.replay.actions import Event
from settlement.cycles import advices, early_deliveries, holds, pay_outs
from settlement.cycles.advices import Credit
from settlement.trades.detours import find_sale

ADVICES = ("pay_in", "deliver")


def credit(events: Sequence[Event]) -> None:
    """Advices of one instant go through together, as the depository sends them."""
    credits = [
        Credit(
            event.key,
            event.agent,
            *((CASH, event.centavos) if event.action == "pay_in" else (event.security.key, event.quantity)),
        )
        for event in events
    ]
    advices.credit_advices(events[0].stamp, credits)


@locked
def deliver_early(event: Event) -> None:
    """The request, and the depository's advice that confirms it."""
    sale = find_sale(event.agent, event.reference)
    early_deliveries.deliver_early(event.stamp, sale, event.maybe_quantity)
    shares = Credit(
        event.key, sale.detour.seller.agent, sale.security.key, sale.detour.shares, Kind.EARLY_DELIVERY
    )
    advices.credit_advices(event.stamp, [shares])


def pay_out(event: Event) -> None:
    agent, (asset, amount) = event.agent, event.holding
    pay_outs.pay_out(event.stamp, agent, asset, amount, event.key)


ACTIONS = {
    **dict.fromkeys(ADVICES, lambda event: credit([event])),
    "pay_out": pay_out,
    "fund_pool": lambda event: advices.fund_pool(event.stamp, event.centavos, event.key),
    "hold": lambda event: holds.hold(
        event.stamp, find_sale(event.agent, event.reference), event.maybe_quantity
    ),
    "release": lambda event: holds.release(
        event.stamp, find_sale(event.agent, event.reference), event.maybe_quantity
    ),
    "early_delivery": deliver_early,
}
