"""Whether the books and the depository's agree at the end of a day."""

from datetime import date
from typing import NamedTuple

from ccvportal.common.lock import snapshot
from ccvportal.common.money import asset_text
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.queries import breaks_of, under_review


class Agreement(NamedTuple):
    """Each reason is a line for a log, in English."""

    reasons: list[str]

    @property
    def agrees(self) -> bool:
        return not self.reasons


def books_agree(day: date) -> Agreement:
    """They do if final statements cover every account, and show no break, explained or not."""
    with snapshot():
        lacking = [f"no final statement for {name or 'any account'}" for name in Comparison(day).uncovered()]
        if under_review(day).exists():
            lacking.append("its statements are still being reconciled")
        breaks = [
            f"break {row}: {asset_text(row.asset, row.difference)} in {row.account or 'all accounts'}, "
            f"{row.cause} {' '.join(row.related)}".rstrip()
            for row in breaks_of(day).order_by("folio")
        ]
    return Agreement(lacking + breaks)
