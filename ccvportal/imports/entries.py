"""One price or rate typed by hand. It passes the same checks as a row of a file."""

from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import price_text
from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.files.sheet import Sheet
from ccvportal.imports.jumps import jumps_in, rewrites_prices
from ccvportal.imports.loading import load


def _sheet_of(kind: str, record: dict[str, Any]) -> Sheet:
    """A price's close stands in for an open, high or low that is None."""
    sheet = Sheet("", {name: [value] for name, value in record.items()}, [1])
    if kind == "prices":
        sheet.stand_ins = [tuple(record[name] is None for name in ("open", "high", "low"))]
        sheet.columns |= {name: [record[name] or record["close"]] for name in ("open", "high", "low")}
    return sheet


def rewrites_a_price(record: dict[str, Any], today: date) -> bool:
    return rewrites_prices("prices", jumps_in("prices", _sheet_of("prices", record), today))


@locked
def enter(stamp: Stamp, kind: str, record: dict[str, Any], *, accept_jump: bool = False) -> None:
    sheet = _sheet_of(kind, record)
    jumps = jumps_in(kind, sheet, stamp.day)
    try:
        load(stamp, kind, sheet)
    except BadRows as refused:
        raise Refusal("bad_entry", refused.problems[0].cause) from None
    if jumps and not accept_jump:
        message = _("That is a jump from %(before)s to %(after)s. Check it, and confirm that it is right.")
        figures = {"before": price_text(jumps[0].before), "after": price_text(jumps[0].after)}
        raise Refusal("price_jump", message % figures)
