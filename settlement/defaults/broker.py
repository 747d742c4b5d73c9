"""After the waterfall: the broker gives what each cycle needs of the defaulter, and takes what it is due.

A defaulter's trades fall due on different days, so the broker also carries the difference in timing.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import leaving, send_out
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move
from guarantees.calls.charges import pay_from
from guarantees.models import Default
from settlement.defaults.estate import Estate
from settlement.defaults.rules import broker_provides, broker_takes, cash_for_charges
from settlement.defaults.takeover import take_over
from settlement.defaults.unsettled import netted
from settlement.models import BrokerClaim, Detour, Run


def store_claims(default: Default, claims: Counter[str]) -> None:
    default.broker_claims.all().delete()
    BrokerClaim.objects.bulk_create(
        BrokerClaim(default=default, asset=asset, amount=amount) for asset, amount in claims.items() if amount
    )


def _exchange(stamp: Stamp, default: Default, estate: Estate, given: dict[str, int]) -> None:
    """Post what the broker gives of each asset or, if negative, takes; and bring its claims up to date."""
    moves = [Move(OUTSIDE, estate.settlement_account, amount, asset) for asset, amount in given.items()]
    owed = leaving(Instructed.CLOSE_OUT, moves, cause=default.key)
    if posting := send_out(stamp, "close_out", owed, reference=default.key):
        expect(stamp, posting, Cause.BROKER)
        estate.claims.update(given)
        store_claims(default, estate.claims)


def provide(stamp: Stamp, default: Default) -> None:
    """Before a cycle, release the defaulter's held sales and have the broker lend what is due."""
    estate = Estate.of(stamp.day, default)
    Run.objects.open().filter(account__in=estate.accounts, held__gt=0).update(held=0)
    Detour.objects.filter(seller__in=estate.accounts, passed=False, held__gt=0).update(held=0)
    # Executions that have not been through the waterfall have moved nothing, so they do not count yet.
    estate.executions = []
    given = broker_provides(netted(estate.accounts), estate.positions, estate.held, estate.loss)
    _exchange(stamp, default, estate, given)


def collect(stamp: Stamp, default: Default) -> None:
    """Pay the defaulter's charges, and then the broker, from what its open trades no longer need.

    A surplus stays in its account. The default closes when nothing is open and the broker has been paid.
    """
    estate = Estate.of(stamp.day, default)
    unsettled, loss = estate.unsettled, estate.loss
    if loss.charges and (spare := cash_for_charges(loss.cash, unsettled, estate.claims[CASH])):
        pay_from(stamp, estate.charges, estate.settlement_account, spare)
    estate.held[CASH] = balance(estate.settlement_account)
    taken = broker_takes(estate.claims, estate.held, unsettled)
    _exchange(stamp, default, estate, {asset: -amount for asset, amount in taken.items()})
    if not unsettled and not any(estate.claims.values()):
        default.state = Default.State.CLOSED
        default.save(update_fields=["state"])
        audit.record(stamp, "default.close", default, agent=default.agent.code)


@contextmanager
def around_cycle(stamp: Stamp) -> Iterator[None]:
    """Let the broker provide before a cycle and collect after it, for each default that is settling.

    With nobody in default it costs one query. The caller holds the lock.
    """
    settling = [default for default in take_over(stamp) if default.state == Default.State.SETTLING]
    for default in settling:
        provide(stamp, default)
    yield
    for default in settling:
        collect(stamp, default)
