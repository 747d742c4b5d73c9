"""Loading the depository's advices of credits."""

import hashlib
from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Problem, Refusal
from ccvportal.files.sheet import Sheet
from ccvportal.imports.assets import is_cash, units_of
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.depository.arrivals import Arrival, arrival_of
from ccvportal.interchange.depository.parts import book_in_parts, parts_of
from ccvportal.interchange.depository.receipts import Outcome, book_arrivals
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind

State = Receipt.State
NO_CREDITS = (State.UNUSABLE, State.DISMISSED, State.REVERSAL)


def _arrival(record: dict[str, Any], fingerprint: str) -> Arrival:
    asset, units, fault = CASH if is_cash(record["asset"]) else record["asset"], 0, ""
    try:
        units = units_of(asset, record["amount"])
    except Refusal as refusal:
        fault = refusal.message
    if not (record["reference"] or record["sender"]):
        fault = _("The row has neither a reference nor a sender. It may be a total.")
    return Arrival(
        record["reference"] or "",
        tuple(filter(None, [record["sender"]])),
        asset,
        units,
        Kind(record["account"]) if record["account"] else "",
        record["detail"] or "",
        value_date=record.get("value_date"),
        fingerprint=fingerprint,
        fault=fault,
    )


def arrivals_in(sheet: Sheet) -> list[tuple[int, Arrival]]:
    """Each with its row. A table's fingerprint is of what it says, however it was saved or sorted."""
    records = list(sheet.records())
    found = [(entry.row, arrival_of(entry)) for entry in sheet.others]
    if "entry" in sheet.columns:
        found += [(record["entry"].row, arrival_of(record["entry"])) for record in records]
    else:
        said = [repr(_arrival(record, "")._replace(fault="")) for record in records]
        digest = hashlib.sha256("\n".join(sorted(said)).encode()).hexdigest()[:32]
        for number, place in enumerate(sorted(range(len(said)), key=said.__getitem__), 1):
            found.append((sheet.row_numbers[place], _arrival(records[place], f"{digest}/{number}")))
    return sorted(found, key=lambda pair: pair[0])


def load_advices(stamp: Stamp, rows: Rows) -> Loaded:
    """An advice that cannot be used is kept with its reason, unless the file has no other."""
    numbers, arrivals = zip(*found, strict=True) if (found := arrivals_in(rows.sheet)) else ((), ())
    return _counted(rows, numbers, book_arrivals(stamp, arrivals))


class FedAdvices:
    """A file from the depository's feed, cut into parts before any lock is taken."""

    def __init__(self, stamp: Stamp, sheet: Sheet) -> None:
        self.rows, found = Rows(sheet), arrivals_in(sheet)
        self.numbers, self.arrivals = [row for row, _each in found], [each for _row, each in found]
        self.parts = parts_of(stamp, self.arrivals)

    def book(self, stamp: Stamp) -> Loaded:
        self.rows.refuse_if_bad()
        loaded = _counted(self.rows, self.numbers, book_in_parts(stamp, self.arrivals, self.parts))
        self.rows.refuse_if_bad()
        return loaded


def _counted(rows: Rows, numbers: Sequence[int], outcomes: Sequence[Outcome]) -> Loaded:
    unusable = [
        Problem(number, "", receipt.cause)
        for number, (receipt, _new) in zip(numbers, outcomes, strict=True)
        if receipt and receipt.state in (State.UNUSABLE, State.DISMISSED)
    ]
    if len(unusable) == len(outcomes):
        rows.problems += unusable
    states = [receipt.state for receipt, new in outcomes if new and receipt]
    for state, message in (
        (State.SUSPENSE, _("Advices that wait in suspense: %(count)d.")),
        (State.FUTURE, _("Advices that wait for their value date: %(count)d.")),
        (State.UNUSABLE, _("Advices that cannot be used, and are kept with their reason: %(count)d.")),
    ):
        if count := states.count(state):
            rows.sheet.note(message % {"count": count})
    credits = [new for receipt, new in outcomes if not receipt or receipt.state not in NO_CREDITS]
    return Loaded(new=sum(credits), unchanged=len(credits) - sum(credits))
