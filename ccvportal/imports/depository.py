"""Loading what the depository sends: advices of credits, and its statement of cash and shares."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.files.words import shown
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.depository.receipts import Arrival, check_arrival, receive_advices, unseen_arrivals
from ccvportal.interchange.depository.reconciliation import reconcile
from ccvportal.ledger.accounts import Kind

ASSET_FAULTS = dict.fromkeys(["unknown_security", "ambiguous_security"], "asset")


def units_of(asset: str, figure: Decimal) -> int:
    """A figure in pesos or shares, as whole centavos or whole shares."""
    units = figure * (100 if asset == CASH else 1)
    if units != int(units):
        raise Refusal("bad_amount", _("Give whole centavos or whole shares."))
    return int(units)


def _is_cash(name: str | None) -> bool:
    return (name or CASH).upper() == CASH


def load_advices(stamp: Stamp, rows: Rows) -> Loaded:
    index = SecurityIndex()
    arrivals: dict[tuple[int, int], Arrival] = {}
    for row, record in rows:
        with rows.noting(row, "amount", bad_reference="reference", bad_account="account", **ASSET_FAULTS):
            asset = CASH if _is_cash(record["asset"]) else index.key(record["asset"])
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


def load_statement(stamp: Stamp, rows: Rows) -> Loaded:
    """Load the depository's statement and reconcile it.

    A security that the CCV does not know is kept under the depository's name for it, and makes a break.
    """
    index, listed = SecurityIndex(), set()
    days: dict[date, Counter[str]] = defaultdict(Counter)
    for row, record in rows:
        with rows.noting(row, "balance", repeated_row="asset", future_date="date", **ASSET_FAULTS):
            name, day = record["asset"], record["date"]
            asset = CASH if _is_cash(name) else index.key(name) if index.knows(name) else shown(name)[:40]
            if day > stamp.day:
                raise Refusal("future_date", _("%(day)s has not come yet") % {"day": day})
            if (day, record["account"], asset) in listed:
                raise Refusal("repeated_row", _("An earlier row has this account and asset. Keep one."))
            listed.add((day, record["account"], asset))
            days[day][asset] += units_of(asset, record["balance"])
    loaded = Loaded()
    for day in [] if rows.problems else sorted(days):
        statement, earlier = reconcile(stamp, day, days[day], rows.sheet.name)
        for asset, units in days[day].items():
            loaded.count(earlier.get(asset), units)
        if statement.differences:
            message = _("Assets that differ from the books on %(day)s: %(count)d.")
            rows.sheet.note(message % {"day": day, "count": statement.differences})
    return loaded
