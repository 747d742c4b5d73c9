"""Loading the depository's statement of cash and shares."""

from collections import Counter, defaultdict
from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.files.words import shown
from ccvportal.imports.assets import ASSET_FAULTS, is_cash, units_of
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.depository.reconciliation import reconcile


def load_statement(stamp: Stamp, rows: Rows) -> Loaded:
    """Load the depository's statement and reconcile it.

    A security that the CCV does not know is kept under the depository's name for it, and makes a break.
    """
    index, listed = SecurityIndex(), set()
    days: dict[date, Counter[str]] = defaultdict(Counter)
    for row, record in rows:
        with rows.noting(row, "balance", repeated_row="asset", future_date="date", **ASSET_FAULTS):
            name, day = record["asset"], record["date"]
            asset = CASH if is_cash(name) else index.key(name) if index.knows(name) else shown(name)[:40]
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
