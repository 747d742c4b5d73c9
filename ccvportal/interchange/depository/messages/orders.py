"""What a stored instruction gives to its message."""

from collections.abc import Sequence
from datetime import date

from django.db.models import Min

from ccvportal.common import bulk
from ccvportal.common.clock import local
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.models import Instruction
from ccvportal.interchange.depository.messages.keeping import (
    reader_of,
)
from ccvportal.interchange.formats.values import Order
from ccvportal.interchange.models import Message
from ccvportal.market.models import Security

ACCOUNT_HOLDER = "Titular de la cuenta"
OUTGOING = Message.objects.filter(direction=Message.Direction.OUT)


def orders_of(rows: Sequence[Instruction], day: date) -> list[Order]:
    """One that has been sent keeps the settlement date that it first had."""
    own = OwnAccounts(day)
    isins = dict(
        Security.objects.filter(key__in=bulk.among({r.asset for r in rows})).values_list("key", "isin")
    )
    earlier = OUTGOING.filter(reference__in=bulk.among([row.reference for row in rows if row.times_sent]))
    first_sent = dict(earlier.exclude(kind="").values_list("reference").annotate(Min("at")))
    return [
        Order(
            row.reference,
            str(row.kind),
            row.asset,
            row.amount,
            own.stored(row.from_account, row.asset),
            own.stored(row.account, row.asset),
            local(first_sent[row.reference]).date() if row.reference in first_sent else day,
            row.written_at,
            isins.get(row.asset, ""),
            *_payee(row),
        )
        for row in rows
    ]


def _payee(row: Instruction) -> tuple[str, str]:
    """A code and a name. A third party is known only by its account."""
    if row.agent and reader_of(row):
        return row.agent.code, row.agent.name
    return ("", "") if row.kind in OWN_KINDS else ("", ACCOUNT_HOLDER)
