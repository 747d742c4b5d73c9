"""After the waterfall: the broker gives what each cycle needs of the defaulter, and takes what it is due.

A defaulter's trades fall due on different days, so the broker also carries the difference in timing.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from guarantees.calls.charges import pay_charges
from guarantees.models import Default
from settlement.defaults.estate import Estate
from settlement.defaults.takeover import take_over
from settlement.defaults.unsettled import netted
from settlement.models import BrokerClaim, Detour, Run
from settlement.words import SELL


def store_claims(default: Default, claims: Counter[str]) -> None:
    default.broker_claims.all().delete()
    BrokerClaim.objects.bulk_create(
        BrokerClaim(default=default, asset=asset, amount=amount) for asset, amount in claims.items() if amount
    )


def _exchange(stamp: Stamp, default: Default, estate: Estate, given: dict[str, int]) -> None:
    """The broker gives this much of each asset, or if negative takes it."""
    moves = [Move(OUTSIDE, estate.settlement_account, amount, asset) for asset, amount in given.items()]
    if post(stamp, "close_out", moves, reference=default.key):
        estate.claims.update(given)
        store_claims(default, estate.claims)


def provide(stamp: Stamp, default: Default) -> None:
    """It lends only what the defaulter's own open trades will bring back."""
    estate = Estate.of(stamp.day, default)
    Run.objects.open().filter(account__in=estate.accounts, held__gt=0).update(held=0)
    Detour.objects.filter(seller__in=estate.accounts, passed=False, held__gt=0).update(held=0)
    estate.executions = []
    due, loss = netted(estate.accounts), estate.loss
    given = {
        row.security: max(0, due.shares[SELL, row.security] - estate.held[row.security])
        for row in estate.positions
        if row.left_over >= 0
    }
    if loss.total <= loss.charges:
        given[CASH] = max(0, due.to_pay - loss.cash)
    _exchange(stamp, default, estate, given)


def collect(stamp: Stamp, default: Default) -> None:
    """What the open trades no longer need pays the charges, then the broker. A surplus stays."""
    estate = Estate.of(stamp.day, default)
    unsettled, loss = estate.unsettled, estate.loss
    # A charge that arose since the waterfall must not take what was drawn for others.
    spare = min(
        loss.cash - max(unsettled.net_to_pay, 0), loss.cash - unsettled.net_to_pay - estate.claims[CASH]
    )
    if loss.charges and spare > 0:
        pay_charges(stamp, estate.own, estate.settlement_account, spare)
    needed = {key: unsettled.shares[SELL, key] - unsettled.early[key] for key in estate.claims}
    free = {key: estate.held[key] - shares for key, shares in needed.items()}
    free[CASH] = balance(estate.settlement_account) - max(unsettled.net_to_pay, 0)
    _exchange(stamp, default, estate, {key: -max(0, min(free[key], n)) for key, n in estate.claims.items()})
    if not unsettled and not any(estate.claims.values()):
        default.state = Default.State.CLOSED
        default.save(update_fields=["state"])
        audit.record(stamp, "default.close", default, agent=default.agent.code)


@contextmanager
def around_cycle(stamp: Stamp) -> Iterator[None]:
    """With nobody in default it costs one query. The caller holds the lock."""
    settling = [default for default in take_over(stamp) if default.state == Default.State.SETTLING]
    for default in settling:
        provide(stamp, default)
    yield
    for default in settling:
        collect(stamp, default)
