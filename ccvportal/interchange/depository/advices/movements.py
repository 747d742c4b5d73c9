"""Telling reconciliation in which of the CCV's accounts an advice moved something."""

from collections.abc import Sequence

from ccvportal.common.clock import Stamp
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations.entries import note_movement
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Posting


def note(stamp: Stamp, row: Receipt, units: int, kind: Kind, posting: Posting | None) -> None:
    """``units`` came into that kind of account, or left it. With no ``posting``, the books had them."""
    account, references = row.credited_account or row.purpose, row.reference_values
    note_movement(
        stamp, account, row.asset, units, references, kind=kind, posting=posting, day=row.value_date
    )


def note_arrivals(stamp: Stamp, rows: Sequence[Receipt], kind: Kind, posting: Posting | None) -> None:
    # With the link assumed only the assets matter, and a file may have many thousand rows.
    for row in rows if link_confirmed(stamp.day) else {row.asset: row for row in rows}.values():
        note(stamp, row, row.to_credit, kind, posting)
