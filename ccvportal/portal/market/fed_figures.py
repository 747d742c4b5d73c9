"""The figures from the exchanges' and the depository's feeds that were too doubtful to load by themselves."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.imports.feeds import review
from ccvportal.imports.feeds.delivery import doubt_text
from ccvportal.market.models import FedFigure
from ccvportal.portal.market import commands
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Choice, Code, Day, Instant, LongText, Serial, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Route, url
from ccvportal.web.screens import show
from ccvportal.web.viewer import DESK, OVERSEERS

State = FedFigure.State


def _said(kept: FedFigure) -> str:
    return "; ".join(f"{label}: {value}" for label, value in commands.figures_sent(kept))


def _summary(kept: FedFigure) -> str:
    """Four columns in one, which leaves a row's buttons on the screen."""
    return f"{kept.sender} · {kept.get_kind_display()} · {_said(kept)}. {doubt_text(kept)}"


class FedFigures(Listing[FedFigure]):
    name = "fed-figures"
    path = "prices/fed/"
    title = _("Doubtful figures")
    lede = _(
        "Rows from the exchanges and Indeval that did not load by themselves. The rest of each file did."
    )
    roles = OVERSEERS
    parent = "prices"
    tabs = ["prices", "fed-figures"]
    empty = _("No figure from a feed has been in doubt.")
    order = ["-folio"]
    filters = {
        "state": choice_filter("state", _("State"), State),
        "kind": choice_filter("kind", _("Kind"), FedFigure.Kind),
        "security": text_filter("key", _("Security")),
    }
    api_fields = [
        Serial("folio", _("Folio")),
        Instant("received_at", _("Received")),
        Text("sender", _("Sender")),
        Choice("kind", _("Kind"), choices=FedFigure.Kind),
        Day("date", _("Date")),
        Code("security", _("Security"), "key"),
        LongText("figures", _("What it says"), _said),
        LongText("doubt", _("Why it waits"), doubt_text),
        Status("state", _("State"), choices=State, tones={State.WAITING: "warn", State.ACCEPTED: "good"}),
        Text("decided_by", _("Decided by")),
    ]
    columns = show(
        "folio", "date", "security", LongText("summary", _("What it says"), _summary, sort=False), "state"
    )

    def rows(self) -> Any:
        return FedFigure.objects.all()

    def row_buttons(self, row: FedFigure) -> list[Link]:
        names = ("accept-figure", "dismiss-figure") if row.state == State.WAITING else ()
        return [Link(name, {"folio": row.folio}) for name in names]


class OfAFigure(Route[FedFigure]):
    roles = DESK
    parent = "fed-figures"

    def load(self) -> FedFigure:
        return get_object_or_404(FedFigure, folio=self.kwargs["folio"])

    def available(self) -> bool:
        return self.object.state == State.WAITING


class AcceptFigure(OfAFigure, Action[FedFigure]):
    name = "accept-figure"
    path = "prices/fed/<int:folio>/accept/"
    title = _("Accept")
    lede = _("It loads as it was sent. A yield, or a close in place of a stored one, needs a second person.")

    def facts(self) -> Facts:
        return commands.AcceptFigure(self.object).described()

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return review.needs_two_people(self.object)

    def command(self, data: dict[str, Any]) -> commands.AcceptFigure:
        return commands.AcceptFigure(self.object)


class DismissFigure(OfAFigure, Action[FedFigure]):
    name = "dismiss-figure"
    path = "prices/fed/<int:folio>/dismiss/"
    title = _("Dismiss")
    lede = _("Nothing loads. If its sender repeats it, it is told that it was dismissed.")

    def facts(self) -> Facts:
        return commands.AcceptFigure(self.object).described()

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        review.dismiss_figure(stamp, self.object)
        return Done(_("The figure was dismissed."), url("fed-figures"))
