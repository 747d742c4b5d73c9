"""What became of each row that a feed sent, and keeping the doubtful ones for staff."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from ccvportal.common import audit, bulk, links
from ccvportal.common.clock import Stamp
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.files.sheet import Sheet
from ccvportal.imports.rows import Loaded
from ccvportal.market.models import FedFigure, Security

State = FedFigure.State
DOUBTS = {
    "jump": gettext_lazy("That is a jump from %(before)s to %(after)s."),
    "staffs_price": gettext_lazy("Staff entered other prices for that day, with a close of %(before)s."),
    "disagreement": gettext_lazy(
        "%(exchange)s gave a close of %(before)s, and no listing exchange is on file."
    ),
    "other_terms": gettext_lazy("The list would change what is on file: %(changes)s."),
    "isin_taken": gettext_lazy("%(other)s has this ISIN already. It may have been renamed."),
    "large_yield": gettext_lazy("The cash in the funds could earn %(most)s at most in that time."),
    "old_yield": gettext_lazy("That day is more than a week ago."),
    "second_yield": gettext_lazy("That day already has a yield of %(before)s."),
}


def doubt_text(figure: FedFigure) -> str:
    particulars = dict(figure.particulars)
    if "changes" in particulars:
        # Markets are stored by their codes, so that each reader has them in its own language.
        for code, label in Security.Market.choices:
            particulars["changes"] = particulars["changes"].replace(code, str(label))
    return str(DOUBTS[figure.doubt]) % particulars


class Figure(NamedTuple):
    """One row of a feed: what it is about, and what it says."""

    row: int
    key: str
    day: date | None
    values: dict[str, Any]


class Doubt(NamedTuple):
    code: str
    particulars: dict[str, str]


class Unloaded(NamedTuple):
    """A row that waits or was refused."""

    row: int | None
    key: str
    result: str
    reason: str


@dataclass
class Receipt(Loaded):
    waiting: int = 0
    refused: int = 0
    rows: list[Unloaded] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Delivery:
    """One file or message from a feed. The caller holds the lock, and ends with ``finish``."""

    def __init__(self, stamp: Stamp, kind: FedFigure.Kind, sender: str, sheet: Sheet) -> None:
        self.stamp, self.kind, self.sender = stamp, kind, sender
        self.receipt = Receipt(warnings=list(sheet.warnings))
        self.doubtful: list[FedFigure] = []
        self.replaced: list[int] = []
        self.given: dict[tuple[str, date | None], dict[str, Any]] = {}
        days = set(sheet.columns.get("date", ()))
        rows = FedFigure.objects.filter(Q(date__in=days) | Q(date=None), kind=kind, sender=sender)
        self.earlier = {(row.key, row.date): row for row in rows.exclude(state=State.REPLACED).order_by("pk")}
        for row, problem in {problem.row: problem for problem in reversed(sheet.unread)}.items():
            self.refuse(row, "", f"{problem.column}: {problem.cause}" if problem.column else problem.cause)

    def refuse(self, row: int | None, key: str, reason: str) -> None:
        self.receipt.refused += 1
        self.receipt.rows.append(Unloaded(row, key, "refused", reason))

    @contextmanager
    def refusing(self, row: int, key: str) -> Iterator[None]:
        """A refusal in this block concerns that row alone."""
        try:
            yield
        except Refusal as refusal:
            self.refuse(row, key, refusal.message)

    def is_new(self, figure: Figure) -> bool:
        """Whether a row has yet to be judged. One that staff have, or have decided, keeps its answer."""
        about = (figure.key, figure.day)
        if about in self.given:
            if self.given[about] != figure.values:
                raise Refusal("repeated_row", _("An earlier row gives other terms for this. Keep one."))
            self.receipt.unchanged += 1
            return False
        self.given[about] = figure.values
        earlier = self.earlier.get(about)
        if not earlier or earlier.figures != figure.values:
            if earlier and earlier.state == State.WAITING:
                self.replaced.append(earlier.pk)
            return True
        if earlier.state == State.DISMISSED:
            raise Refusal("dismissed", _("The CCV's staff dismissed these same figures."))
        if earlier.state == State.WAITING:
            self._waits(figure, earlier)
        else:
            self.receipt.unchanged += 1
        return False

    def _waits(self, figure: Figure, kept: FedFigure) -> None:
        self.receipt.waiting += 1
        self.receipt.rows.append(Unloaded(figure.row, figure.key, "waiting", doubt_text(kept)))

    def hold(self, figure: Figure, doubt: Doubt) -> None:
        kept = FedFigure(
            kind=self.kind,
            sender=self.sender,
            date=figure.day,
            key=figure.key,
            figures=figure.values,
            doubt=doubt.code,
            particulars=doubt.particulars,
            received_at=self.stamp.at,
        )
        self.doubtful.append(kept)
        self._waits(figure, kept)

    def finish(self) -> Receipt:
        stamp, receipt = self.stamp, self.receipt
        if self.replaced:
            FedFigure.objects.filter(pk__in=self.replaced).update(state=State.REPLACED, decided_at=stamp.at)
        if self.doubtful:
            bulk.insert_all(self.doubtful)
            message = gettext_noop(
                "Figures from the feed of %(sender)s wait for a person: %(count)s (%(what)s)."
            )
            values = {"sender": self.sender, "count": len(self.doubtful), "what": self.kind.label}
            notify(stamp, Topic.OPERATIONS, "feed.doubtful", STAFF, message, link=links.FED_FIGURES, **values)
        if receipt.new or receipt.changed or self.doubtful or self.replaced:
            counts: dict[str, Any] = {
                "new": receipt.new,
                "changed": receipt.changed,
                "waiting": len(self.doubtful),
            }
            audit.record(stamp, "fed_figure.receive", self.sender, kind=self.kind.value, **counts)
        receipt.rows.sort(key=lambda each: each.row or 0)
        return receipt
