"""What comes of each report that a feed sends."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.files.fix_links import Link
from ccvportal.files.trade_reports import Report
from ccvportal.interchange.models import KeptReport
from settlement.trades.numbering import Terms

# These wait for something that should come by itself. Any other code needs a person.
UNKNOWN_SECURITY, UNMATCHED_HALF, UNKNOWN_TRADE = "unknown_security", "unmatched_half", "unknown_trade"
WAITS = (UNKNOWN_SECURITY, UNMATCHED_HALF, UNKNOWN_TRADE)
FOLIO_TAKEN, HALVES_DIFFER = "folio_taken", "halves_differ"
REASON_LENGTH = 1000
CAUSES = {
    "unknown_security": _("The security is not listed"),
    "ambiguous_security": _("Its ticker fits several securities"),
    "unmatched_half": _("The other member's report has not come"),
    "unknown_trade": _("The trade that it amends has not come"),
    "halves_differ": _("The two members' reports differ"),
    "folio_taken": _("Another trade has its folio"),
    "other_security": _("Its trade is in another security"),
    "ambiguous_folio": _("It could mean several trades"),
    "already_registered": _("Its trade is already registered"),
    "trade_is_gone": _("Its trade was rejected or cancelled"),
    "garbled": _("The message is damaged"),
    "price_type": _("Its price is not for each share"),
    "currency": _("Its price is not in pesos"),
    "other_exchange": _("It is of another exchange"),
    "bad_agent": _("Its seller or buyer is not a member"),
    "bad_date": _("Its date has not come, or is no business day"),
    "bad_time": _("Its time had not come, or cannot be used"),
    "bad_quantity": _("Its quantity is out of range"),
    "bad_price": _("Its price is out of range"),
    "bad_term": _("Its settlement date cannot be used"),
    "bad_folio": _("Its folio cannot be used"),
}


def cause_of(code: str) -> Any:
    """A code in each reader's language. A stored reason says more, but in its sender's."""
    return CAUSES.get(code, _("A field is missing or cannot be used"))


class Result(StrEnum):
    BOOKED = "booked"
    REPEATED = "repeated"
    WAITING = "waiting"
    IGNORED = "ignored"
    SET_ASIDE = "set_aside"


@dataclass(slots=True)
class Outcome:
    """``key`` is the trade's, and ``kept`` the number under which a report waits or was set aside."""

    result: Result
    code: str = ""
    reason: str = ""
    key: str = ""
    column: str = ""
    kept: int | None = None

    @property
    def is_good(self) -> bool:
        return self.result in (Result.BOOKED, Result.REPEATED)

    @property
    def is_kept(self) -> bool:
        return self.result in (Result.WAITING, Result.SET_ASIDE)


@dataclass(slots=True, eq=False)
class Item:
    """A report on its way into the books. It has no outcome until one of the stages gives it one."""

    report: Report
    kept: KeptReport | None = None
    outcome: Outcome | None = None
    security: int | None = None
    security_key: str = ""
    # The security's key where its exchange numbers folios by security, and otherwise nothing.
    scope: str = ""
    terms: Terms = Terms(0, 0, 0, 0, 0, 0, 0)  # noqa: RUF009 (a tuple)
    type_code: int = 0
    links: list[Link] = field(default_factory=list)
    # The first of two halves is booked too, but the trade is counted once.
    counts: bool = True

    def refuse(self, code: str, reason: str, column: str = "") -> None:
        result = Result.WAITING if code in WAITS else Result.SET_ASIDE
        self.outcome = Outcome(result, code, reason[:REASON_LENGTH], column=column)

    def accept(self, key: str, *, new: bool) -> None:
        self.outcome = Outcome(Result.BOOKED if new else Result.REPEATED, key=key)

    @property
    def ending(self) -> Outcome:
        if self.outcome is None:
            raise LookupError(f"report {self.report.row} was never judged")
        return self.outcome
