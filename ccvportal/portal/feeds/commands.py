"""Mending a report that a feed set aside, which needs a second person."""

from datetime import date, time
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, PRICE_UNITS_PER_CENTAVO, price_text
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.trade_reports import NEW, plain_id
from ccvportal.interchange.exchanges import mending
from ccvportal.interchange.exchanges.outcomes import cause_of
from ccvportal.interchange.models import KeptReport
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer

ACTIONS = {
    NEW: pgettext_lazy("report", "A trade"),
    CANCEL: pgettext_lazy("report", "A cancellation"),
    CORRECT: pgettext_lazy("report", "A correction"),
}
LABELS = {
    "action": gettext_lazy("What it reports"),
    "trade_date": gettext_lazy("Trade date"),
    "time": gettext_lazy("Time"),
    "folio": gettext_lazy("Folio"),
    "security": gettext_lazy("Security"),
    "seller": gettext_lazy("Seller"),
    "buyer": gettext_lazy("Buyer"),
    "quantity": gettext_lazy("Shares"),
    "price": gettext_lazy("Price"),
    "term": gettext_lazy("Business days to settlement"),
}


def _in_words(name: str, value: Any) -> str:
    if value in (None, ""):
        return "—"
    if name == "action":
        return str(ACTIONS.get(value, "—"))
    return price_text(value) if name == "price" else f"{value:,}" if name == "quantity" else str(value)


class MendReport(Command):
    """Whatever is left empty stays as it was read."""

    name = "trades.mend_report"

    report: KeptReport
    reason: str
    action: str = ""
    trade_date: date | None = None
    hour: str = ""
    folio: str = ""
    security: str = ""
    seller: str = ""
    buyer: str = ""
    quantity: int | None = None
    price: int | None = None
    term: int | None = None

    def changes(self) -> dict[str, Any]:
        given = {name: getattr(self, name, None) for name in LABELS}
        given |= {"time": time.fromisoformat(self.hour) if self.hour else None, "folio": plain_id(self.folio)}
        return {name: value for name, value in given.items() if value not in (None, "")}

    def available(self) -> bool:
        return self.report.is_open

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        before, after = self.report.content, mending.mended(self.report, self.changes()).as_json()
        facts: list[tuple[Any, Any]] = [(_("Exchange"), self.report.exchange)]
        for name, label in LABELS.items():
            was, will_be = _in_words(name, before[name]), _in_words(name, after[name])
            facts.append((label, was if was == will_be else change(was, will_be)))
        if before["currency"] != after["currency"]:
            facts.append((_("Currency"), change(before["currency"], after["currency"])))
        return [*facts, (_("Why it was not booked"), cause_of(self.report.code))]

    def at_stake(self, viewer: Viewer) -> Holding | None:
        terms = self.report.content | self.changes()
        value = (terms["quantity"] or 0) * (terms["price"] or 0)
        return (
            (CASH, (value + PRICE_UNITS_PER_CENTAVO // 2) // PRICE_UNITS_PER_CENTAVO) if value > 0 else None
        )

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        outcome = mending.mend(stamp, self.report, self.changes(), self.reason)
        message = _("The report is mended, and is in the books as %(key)s.")
        if not outcome.is_good:
            message = _("The report is mended, and waits: %(reason)s")
        values = {"key": outcome.key, "reason": outcome.reason}
        return Done(message % values, url("feed-report", number=self.report.pk))
