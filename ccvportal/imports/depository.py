"""Loading the depository's advices of credits."""

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.imports.assets import ASSET_FAULTS, is_cash, units_of
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.depository.receipts import Arrival, check_arrival, receive_advices, unseen_arrivals
from ccvportal.ledger.accounts import Kind


def load_advices(stamp: Stamp, rows: Rows) -> Loaded:
    index = SecurityIndex()
    arrivals: dict[tuple[int, int], Arrival] = {}
    for row, record in rows:
        with rows.noting(row, "amount", bad_reference="reference", bad_account="account", **ASSET_FAULTS):
            asset = CASH if is_cash(record["asset"]) else index.key(record["asset"])
            arrival = Arrival(
                record["reference"],
                tuple(filter(None, [record["sender"], *record.get("other_names", ())])),
                asset,
                units_of(asset, record["amount"]),
                Kind(record["account"]) if record["account"] else "",
                record["detail"] or "",
            )
            check_arrival(arrival)
            arrivals[row, len(arrivals)] = arrival
    conflicts = unseen_arrivals(list(arrivals.values()))[1]
    for (row, _place), arrival in arrivals.items():
        with rows.noting(row, "reference"):
            if arrival in conflicts:
                raise conflicts[arrival]
    if rows.problems:
        return Loaded()
    receipts = receive_advices(stamp, list(arrivals.values()))
    waiting = sum(receipt.in_suspense for receipt in receipts)
    if waiting:
        rows.sheet.note(_("Advices that wait in suspense: %(count)d.") % {"count": waiting})
    return Loaded(new=len(receipts), unchanged=len(arrivals) - len(receipts))
