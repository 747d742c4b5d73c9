"""A transfer whose sender nobody knows, and a statement in which the bank has charged a fee."""

from datetime import timedelta

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, to_centavos
from ccvportal.demo.stories import on
from ccvportal.interchange.depository.receipts import Arrival, receive_advices
from ccvportal.interchange.depository.reconciliation.queries import held_at_end_of
from ccvportal.interchange.depository.reconciliation.receiving import reconcile

UNKNOWN = Arrival(
    "SPEI-0048213", ("TESORERIA CENTRAL",), CASH, to_centavos(250_000), detail="Aportación febrero"
)


def _statement(stamp: Stamp) -> None:
    day = stamp.day - timedelta(days=1)
    balances = held_at_end_of(day)
    balances[CASH] -= to_centavos(580)
    reconcile(stamp, day, +balances, f"indeval-{day}.csv")


SCENES = [
    on("2026-02-03 13:10", lambda stamp: receive_advices(stamp, [UNKNOWN])),
    on("2026-02-04 08:10", _statement),
]
