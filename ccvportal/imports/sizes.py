"""How much an upload or a feed takes at once, so that none holds the books' lock for more than two seconds.

It is a safeguard, `upload_rows`, since 1.0.0 took any number. Trades and new prices have only the limits of
any file. So does the depository, which cannot be asked to split one; its advices are booked in parts.
"""

from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp, today
from ccvportal.common.models import Installation
from ccvportal.common.money import to_millionths
from ccvportal.common.refusals import Refusal
from ccvportal.files.limits import too_many_rows
from ccvportal.files.sheet import Sheet
from ccvportal.imports.depository import arrivals_in
from ccvportal.imports.jumps import Jump, rewrites_prices
from ccvportal.interchange.depository.parts import parts_of
from ccvportal.market.securities import haircuts_on, security_keys
from ccvportal.rulebook.parameters import parameters_on

# `make bench ARGS=lock` sends each kind at its size.
MOST_ROWS = {
    "parameters": 300,
    "agents": 200,
    "sponsorships": 100,
    "accounts": 150,
    "securities": 20_000,
    "rates": 20_000,
    "balances": 300,
    "statement": 15_000,
}
# An exchange's rows cost more, since each doubtful one is kept for staff.
MOST_FED_ROWS = {"prices": 5000, "openings": 5000, "securities": 5000, "yields": 100}
# Each new haircut is a notice to every agent, and each day of a statement a reconciliation.
MOST_HAIRCUTS = 500
MOST_STATEMENT_DAYS = 5
# To show what a file that rewrites prices does to margin, it is stored under the lock and rolled back.
MOST_REWRITTEN_PRICES = 30_000


def _is_bounded(day: date) -> bool:
    """Nothing waits for the lock in a replay, or while an installation is first set up."""
    return Installation.current().enforces_notice and parameters_on(day).value("upload_rows") == "bounded"


def _too_much(message: str) -> Refusal:
    return Refusal("too_many_rows", message)


def _new_haircuts(sheet: Sheet) -> int:
    keys = security_keys()
    stored = {keys[pk]: haircut for pk, haircut in haircuts_on(date.max).items()}
    given = zip(sheet.columns["security"], sheet.columns["haircut"], strict=True)
    return sum(haircut is not None and to_millionths(haircut) != stored.get(key) for key, haircut in given)


def require_bounded(stamp: Stamp, kind: str, sheet: Sheet, jumps: Sequence[Jump]) -> None:
    """Refuse an upload that is too much for one transaction."""
    if not _is_bounded(stamp.day):
        return
    if len(sheet) > MOST_ROWS.get(kind, len(sheet)):
        raise _too_much(too_many_rows(MOST_ROWS[kind]))
    if kind == "securities" and _new_haircuts(sheet) > MOST_HAIRCUTS:
        message = _("A file may change at most %(most)s haircuts. Send them in parts.")
        raise _too_much(message % {"most": MOST_HAIRCUTS})
    if kind == "statement" and len(set(sheet.columns["date"])) > MOST_STATEMENT_DAYS:
        message = _("A file may have the statements of at most %(most)s days. Send them in parts.")
        raise _too_much(message % {"most": MOST_STATEMENT_DAYS})
    is_long_history = kind == "prices" and len(sheet) > MOST_REWRITTEN_PRICES
    if is_long_history and rewrites_prices(kind, jumps):
        message = _(
            "A file that changes stored prices by so much may have at most %(most)s rows. Send it in parts."
        )
        raise _too_much(message % {"most": f"{MOST_REWRITTEN_PRICES:,}"})
    if kind == "advices" and parts_of(stamp, [arrival for _row, arrival in arrivals_in(sheet)])[1:]:
        raise _too_much(_("These are too many advices to check at once. Send them in parts."))


def require_bounded_feed(kind: str, sheet: Sheet) -> None:
    """Likewise for prices, listings and yields that a feed sends. A row that cannot be read counts too."""
    if len(sheet) + len(sheet.unread_rows or ()) > MOST_FED_ROWS[kind] and _is_bounded(today()):
        raise _too_much(too_many_rows(MOST_FED_ROWS[kind]))
