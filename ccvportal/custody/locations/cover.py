"""Which instructions their accounts can meet. The depository rejects one that it cannot cover."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Sum

from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions.queries import IN_TRANSIT
from ccvportal.custody.instructions.words import State
from ccvportal.custody.locations.queries import lying
from ccvportal.custody.locations.rules import coverable
from ccvportal.custody.models import Instruction


def covered(instructions: Iterable[Instruction], today: date | None = None) -> list[Instruction]:
    """Those that may go now, in their order.

    A queued one waits while its account lacks the assets, which a transfer or an expected credit will bring.
    """
    rows = list(instructions)
    if not (queued := [row for row in rows if row.state == State.QUEUED and row.account]):
        return rows
    with snapshot():
        own = OwnAccounts(today or clock.today())
        if (free := lying(own)) is None:
            return rows
        gone = Instruction.objects.filter(ended_at=None).exclude(state=State.QUEUED)
        for account, asset, units in gone.values_list("from_account", "asset").annotate(
            units=Sum(IN_TRANSIT)
        ):
            free[own.stored(account, asset), asset] -= int(units)
    orders = [((own.stored(row.from_account, row.asset), row.asset), row.in_transit) for row in queued]
    waiting = {row.pk for row, can in zip(queued, coverable(orders, free), strict=True) if not can}
    return [row for row in rows if row.pk not in waiting]
