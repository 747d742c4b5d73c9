"""ISO 20022 camt.054 notifications, of any version, as the records of a file of advices (305 and 406)."""

from collections.abc import Sequence
from dataclasses import replace

from django.utils.translation import gettext as _

from ccvportal.common.refusals import Problem
from ccvportal.files import limits, xml_trees
from ccvportal.files.camt_entries import NOTIFICATION, Entry, entries_in
from ccvportal.files.kinds import DESTINATIONS
from ccvportal.files.records import BadMessage, Records
from ccvportal.files.sheet import Sheet, Unreadable, counted


def purpose_of(entry: Entry) -> str:
    """The account that an entry names in words, if any."""
    return next((name for name in (*entry.purposes, entry.account.lower()) if name in DESTINATIONS), "")


def _entries(contents: Sequence[bytes]) -> list[Entry]:
    limits.check_file_size(sum(map(len, contents)), limits.XML_BYTES)
    entries = list[Entry]()
    for content in contents:
        if next((root := xml_trees.parse(content)).iter(NOTIFICATION), None) is None:
            raise Unreadable(_("This XML is not a camt.054 notification of credits."))
        entries += entries_in(root, first_row=entries[-1].row + 1 if entries else 1)
    return entries


def _add(records: Records, entry: Entry) -> None:
    names = () if entry.reversal else entry.names
    cells = {
        "reference": entry.reference,
        "sender": names[0] if names else "",
        "account": purpose_of(entry),
        "asset": entry.asset,
        "amount": f"{entry.amount:f}",
        "value_date": "",
        "detail": entry.detail[: limits.CELL_LENGTH],
    }
    records.add(entry.row, cells, other_names=names[1:], entry=entry)


def read_notifications(content: bytes, *more: bytes) -> Records:
    """The booked credits. Their reversals, and entries that cannot be used, go with them as ``others``."""
    records = Records("ISO 20022 camt.054")
    debits, reversals, unbooked = set[int](), set[int](), set[int]()
    for entry in _entries([content, *more]):
        if not entry.booked:
            unbooked.add(entry.row)
        elif not entry.credit and not entry.reversal:
            debits.add(entry.row)
        elif entry.fault:
            records.refuse(entry.row, BadMessage(entry.fault))
            records.others.append(entry)
        elif entry.credit:
            _add(records, entry)
        else:
            reversals.add(entry.row)
            records.others.append(entry)
    records.warnings = [
        *counted(_("Skipped debits: %(count)d (rows %(rows)s)."), list(debits)),
        *counted(_("Skipped entries that are not booked yet: %(count)d (rows %(rows)s)."), list(unbooked)),
        *counted(_("Credits that the sender reversed: %(count)d (rows %(rows)s)."), list(reversals)),
    ]
    return records


def unread_rows(sheet: Sheet, problems: Sequence[Problem]) -> list[Entry]:
    """The rows that have these problems, as entries that say their fault and whatever else could be read."""
    records = dict(zip(sheet.row_numbers, sheet.records(), strict=True))
    causes = {problem.row: problem.cause for problem in reversed(problems) if problem.row}
    entries = []
    for row in sorted(causes.keys() - {entry.row for entry in sheet.others if entry.fault}):
        record = records.get(row, {})
        entry = record.get("entry") or Entry(
            row,
            fingerprint="",
            credit=True,
            booked=True,
            reversal=False,
            duplicate=False,
            account="",
            reference=record.get("reference") or "",
            names=tuple(filter(None, [record.get("sender")])),
        )
        entries.append(replace(entry, fault=causes[row]))
    return entries
