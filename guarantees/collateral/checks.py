"""The withdrawals under way are what the books have reserved, and each has one live instruction."""

from collections import Counter
from collections.abc import Iterator

from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from guarantees.models import Withdrawal


def withdrawal_faults() -> Iterator[str]:
    instructions = list(open_instructions().filter(kind=Instructed.WITHDRAWAL))
    live, answered = Counter[str](), Counter[str]()
    for instruction in instructions:
        live[instruction.cause] += 1
        answered[instruction.cause] += instruction.confirmed + instruction.returned
    rows = list(Withdrawal.objects.filter(state__in=Withdrawal.UNDER_WAY).select_related("agent"))
    under_way: Counter[tuple[str, str]] = Counter()
    for row in rows:
        under_way[row.agent.code, row.asset] += row.amount - answered[str(row)]
    booked = balances_of(Kind.OUTGOING)
    for code, asset in sorted({*under_way, *booked}):
        figures = under_way.get((code, asset), 0), booked.get((code, asset), 0)
        if figures[0] != figures[1]:
            yield f"{code} has withdrawals of {figures[0]} {asset} under way, but {figures[1]} is reserved"
    folios = set(map(str, rows))
    for folio in sorted({*folios, *live}):
        if live[folio] != (expected := int(folio in folios)):
            yield f"withdrawal {folio} should have {expected} live instructions, and has {live[folio]}"
