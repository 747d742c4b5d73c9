"""Commands that change the calendar, trading hours, haircuts, prices and rates."""

from collections.abc import Callable
from datetime import date, time

from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import if_books_are_free
from ccvportal.common.money import money_text, price_text
from ccvportal.common.refusals import Refusal
from ccvportal.imports import entries
from ccvportal.imports.feeds import review
from ccvportal.imports.feeds.delivery import doubt_text
from ccvportal.imports.margin_effect import effect_on_margin
from ccvportal.market import hours, prices, rates, securities
from ccvportal.market.models import FedFigure, Rate, Security
from ccvportal.operations.timetable import holidays
from ccvportal.portal.imports.commands import margin_facts
from ccvportal.portal.margin.effects import haircut_preview
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.commands import Command, Done, Facts, change
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer

BARS_IN_A_PREVIEW = 10
LABELS = {
    "open": pgettext_lazy("price", "Open"),
    "high": pgettext_lazy("price", "High"),
    "low": pgettext_lazy("price", "Low"),
    "close": pgettext_lazy("price", "Close"),
}


class ChangeCalendar(Command):
    name = "market.change_calendar"

    day: date
    is_holiday: bool
    source: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        words = {True: _("Business day"), False: _("Closed")}
        was_open = business_calendar().is_business_day(self.day)
        return [
            (str(self.day), change(words[was_open], words[not self.is_holiday])),
            (_("Trades"), _("Due dates that have not come move with it, and agents are told.")),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        holidays.change_day(stamp, self.day, is_holiday=self.is_holiday, source=self.source)
        return Done(_("The calendar was changed."), url("calendar", year=self.day.year))


class SetHours(Command):
    """The times are in ISO form."""

    name = "market.set_hours"

    day: date
    opens: str
    closes: str
    source: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        before = "-".join(f"{moment:%H:%M}" for moment in hours.trading_hours(self.day))
        return [(str(self.day), change(before, f"{self.opens[:5]}-{self.closes[:5]}"))]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        hours.set_hours(
            stamp, self.day, time.fromisoformat(self.opens), time.fromisoformat(self.closes), self.source
        )
        return Done(_("The hours were entered."), url("trading-hours"))


def _haircut_text(haircut: int | None) -> str:
    return _("Not accepted as collateral") if haircut is None else f"{price_text(haircut * 100)}%"


class SetHaircut(Command):
    """The haircut is in millionths. With none, the security does not count as collateral."""

    name = "market.set_haircut"

    security: Security
    haircut: int | None
    effective_from: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts | str:
        before = securities.haircuts_on(self.effective_from).get(self.security.pk)
        facts = [
            (_("Security"), self.security.key),
            (_("Haircut"), change(_haircut_text(before), _haircut_text(self.haircut))),
            (_("Takes effect on"), self.effective_from.isoformat()),
        ]
        effect = haircut_preview(stamp, self.security, self.haircut)
        return render_to_string("market/haircut_preview.html", {"facts": facts, "effect": effect})

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        securities.set_haircut(stamp, self.security, self.haircut, self.effective_from)
        key = self.security.key
        return Done(_("%(key)s was saved.") % {"key": key}, url("security", key=key))


def on_margin(stamp: Stamp, alter: Callable[[], object]) -> Facts:
    facts: list[tuple[Words, object]] = []
    try:
        if if_books_are_free(lambda: facts.extend(margin_facts(effect_on_margin(stamp, alter)))):
            return facts
    except Refusal as refusal:
        return [(_("Effect on margin"), refusal.message)]
    return [(_("Effect on margin"), _("A step is running. Reload the page to see it."))]


class EnterPrice(Command):
    """Prices are in millionths. An open, high or low that is None stays as stored, or else is the close."""

    name = "market.enter_price"

    security: Security
    day: date
    close: int
    open: int | None
    high: int | None
    low: int | None
    accept_jump: bool

    @property
    def record(self) -> dict[str, object]:
        figures = {"open": self.open, "high": self.high, "low": self.low, "close": self.close}
        return {"security": self.security.key, "date": self.day, **figures}

    def _enter(self, stamp: Stamp) -> None:
        entries.enter(stamp, "prices", self.record, accept_jump=self.accept_jump)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        stored = self.security.bars.filter(date=self.day).first()
        figures = [
            (label, change(price_text(getattr(stored, name)) if stored else "—", price_text(typed)))
            for name, label in LABELS.items()
            if (typed := getattr(self, name))
        ]
        return [*figures, *on_margin(stamp, lambda: self._enter(stamp))]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        self._enter(stamp)
        return Done(_("The price was stored."), url("security", key=self.security.key))


class RemovePrices(Command):
    name = "market.remove_prices"

    security: Security
    first_day: date
    last_day: date

    def _remove(self, stamp: Stamp) -> int:
        return prices.remove_bars(stamp, self.security, self.first_day, self.last_day)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        bars = self.security.bars.filter(date__range=(self.first_day, self.last_day)).order_by("-date")
        return [
            (_("Days removed"), f"{bars.count():,}"),
            *((str(bar.date), change(price_text(bar.close), "—")) for bar in bars[:BARS_IN_A_PREVIEW]),
            *on_margin(stamp, lambda: self._remove(stamp)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        message = _("Days of prices removed: %(count)s.") % {"count": self._remove(stamp)}
        return Done(message, url("prices", security=self.security.key))


class RemoveRate(Command):
    name = "market.remove_rate"

    rate: Rate.Name
    day: date

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        stored = Rate.objects.filter(name=self.rate, date=self.day).first()
        return [(f"{self.rate} · {self.day}", change(price_text(stored.value) if stored else "—", "—"))]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        rates.remove_rate(stamp, self.rate, self.day)
        return _("The rate was removed.")


def figures_sent(kept: FedFigure) -> Facts:
    """What a row from a feed says, in words."""
    shown: dict[str, tuple[Words, Callable[..., object]]] = {
        **{name: (label, price_text) for name, label in LABELS.items()},
        "volume": (_("Volume"), "{:,}".format),
        "market": (_("Market"), lambda market: Security.Market(market).label),
        "isin": ("ISIN", str),
        "listing_exchange": (_("Listing exchange"), str),
        "amount": (_("Amount"), money_text),
        "reference": (_("Reference"), str),
    }
    return [
        (label, text(kept.figures[name])) for name, (label, text) in shown.items() if kept.figures.get(name)
    ]


class AcceptFigure(Command):
    name = "market.accept_figure"

    figure: FedFigure

    def available(self) -> bool:
        return self.figure.state == FedFigure.State.WAITING

    def described(self) -> Facts:
        kept = self.figure
        about = " · ".join(str(part) for part in (kept.sender, kept.key, kept.date) if part)
        return [(kept.get_kind_display(), about), *figures_sent(kept), (_("Why it waits"), doubt_text(kept))]

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        if self.figure.kind != FedFigure.Kind.CLOSE:
            return self.described()
        return [*self.described(), *on_margin(stamp, lambda: review.accept_figure(stamp, self.figure))]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        review.accept_figure(stamp, self.figure)
        return Done(_("The figure was loaded."), url("fed-figures"))
