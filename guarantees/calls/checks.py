"""Each call for charges stands at what is unpaid of them."""

from collections import Counter
from collections.abc import Iterator

from guarantees.calls.charges import unpaid_charges
from guarantees.models import Call


def charge_faults() -> Iterator[str]:
    unpaid: Counter[tuple[int, str]] = Counter()
    for charge in unpaid_charges().filter(due=True):
        unpaid[charge.agent_id, charge.concept] += charge.unpaid
    for call in Call.objects.open().filter(concept__in=Call.CHARGES):
        if call.amount != (owed := unpaid[call.agent_id, call.concept]):
            yield f"call {call.folio} stands at {call.amount}, but its charges come to {owed}"
