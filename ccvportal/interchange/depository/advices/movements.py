"""Telling reconciliation in which of the CCV's accounts an advice moved something."""

from collections.abc import Sequence

from ccvportal.common.clock import Stamp
from ccvportal.custody.locations.entries import Advised, note_movement, note_movements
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
    advised = [
        Advised(
            row.credited_account or row.purpose,
            row.asset,
            row.to_credit,
            row.reference_values,
            row.value_date,
        )
        for row in rows
    ]
    note_movements(stamp, advised, kind=kind, posting=posting)
