"""Checks that the records of the funds agree with the books."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Iterator

from django.db.models import Sum

from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from guarantees.calls.charges import unpaid_charges
from guarantees.models import Call, Snapshot, Withdrawal


def withdrawal_faults() -> Iterator[str]:
    rows = Withdrawal.objects.filter(state__in=Withdrawal.UNDER_WAY).values_list("agent__code", "asset")
    under_way = {(code, asset): total for code, asset, total in rows.annotate(Sum("amount"))}
    booked = balances_of(Kind.OUTGOING)
    for code, asset in sorted({*under_way, *booked}):
        figures = under_way.get((code, asset), 0), booked.get((code, asset), 0)
        if figures[0] != figures[1]:
            yield f"{code} has withdrawals of {figures[0]} {asset} under way, but {figures[1]} is reserved"


def charge_faults() -> Iterator[str]:
    unpaid: Counter[tuple[int, str]] = Counter()
    for charge in unpaid_charges().filter(due=True):
        unpaid[charge.agent_id, charge.concept] += charge.unpaid
    for call in Call.objects.open().filter(concept__in=Call.CHARGES):
        if call.amount != (owed := unpaid[call.agent_id, call.concept]):
            yield f"call {call.folio} stands at {call.amount}, but its charges come to {owed}"


def snapshot_faults() -> Iterator[str]:
    for snapshot in Snapshot.objects.iterator(chunk_size=20):
        try:
            intact = hashlib.sha256(zlib.decompress(snapshot.content)).hexdigest() == snapshot.digest
        except zlib.error:
            intact = False
        if not intact:
            yield f"the stored positions or marks {snapshot.digest[:12]} do not match their hash"
