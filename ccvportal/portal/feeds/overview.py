"""How each exchange's feed stands, the folios that it skipped, and its lines on the console."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.roles import EXCHANGES
from ccvportal.interchange.exchanges import watch
from ccvportal.interchange.exchanges.gaps import Gap, folio_gaps
from ccvportal.interchange.exchanges.session.state import session_states
from ccvportal.interchange.exchanges.standing import FeedStanding, feed_standings, open_counts
from ccvportal.portal.exchanges.pages import EXCHANGE_FILTER, OfOneExchange
from ccvportal.portal.feeds.totals import COMPARED, TONES, VERDICT
from ccvportal.web.columns import Code, Day, Flag, Instant, Integer, Nested, Serial, Status
from ccvportal.web.filters import day_filter
from ccvportal.web.pages import Page, Record
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Nav, Section
from ccvportal.web.screens import show
from ccvportal.web.viewer import DESK, OVERSEERS
from settlement.trades import totals

TABS = ["feeds", "feed-set-aside", "feed-gaps"]
SESSIONS = {
    "connected": pgettext_lazy("FIX session", "Connected"),
    "disconnected": pgettext_lazy("FIX session", "Disconnected"),
    "unused": pgettext_lazy("FIX session", "Never used"),
}


def _session(feed: FeedStanding) -> str:
    return (
        "connected" if feed.session.connected else "disconnected" if feed.session.logged_on_at else "unused"
    )


OF_A_FEED = [
    Status("session", _("FIX session"), _session, choices=SESSIONS, tones={"connected": "good"}),
    Serial(
        "next_in", _("Next number expected"), lambda row: row.session.logged_on_at and row.session.next_in
    ),
    Serial(
        "next_out", _("Next number to send"), lambda row: row.session.logged_on_at and row.session.next_out
    ),
    Instant("last_heard", _("Last heard")),
    Integer("booked", pgettext_lazy("reports", "Booked"), "counts__booked"),
    Integer("repeated", pgettext_lazy("reports", "Repeated"), "counts__repeated"),
    Integer("ignored", pgettext_lazy("reports", "Ignored"), "counts__ignored"),
    Integer("waiting", pgettext_lazy("reports", "Waiting")),
    Integer("set_aside", pgettext_lazy("reports", "Set aside")),
    Integer("missing_folios", _("Missing folios")),
]
BESIDE = [
    Flag("silent", _("Silent")),
    Serial("asked_from", _("First message asked for again"), lambda row: (row.session.missing or [None])[0]),
    Serial("asked_to", _("Last message asked for again"), lambda row: (row.session.missing or [None])[-1]),
    Integer("skipped", _("Sequence numbers skipped"), "session__skipped"),
]


class DayForm(forms.Form):
    date = forms.DateField(label=_("Trade date"), required=False)


class Feeds(Page[Record]):
    name = "feeds"
    path = "feeds/"
    title = _("The exchanges' feeds")
    lede = _("What each exchange has sent, what of it is not in the books, and whether its totals agree.")
    roles = OVERSEERS
    nav = Nav(Section.CLEARING, 75)
    tabs = TABS
    template = "feeds/feeds.html"
    query_form = DayForm
    buttons = ["fix-reset"]
    api_fields = [
        Day("date", _("Date")),
        Nested("feeds", title, columns=[Code("exchange", _("Exchange")), *OF_A_FEED, *BESIDE]),
        Nested("totals", _("Control totals"), columns=COMPARED),
    ]
    fields = show()

    def load(self) -> Record:
        day = self.params.get("date") or clock.today()
        feeds = feed_standings(day, clock.now())
        return {"date": day, "feeds": feeds, "totals": [feed.totals for feed in feeds]}

    def context(self) -> dict[str, Any]:
        return {"of_a_feed": OF_A_FEED, "compared": [COMPARED[0], VERDICT, *COMPARED[3:]]}


class Gaps(OfOneExchange):
    name = "feed-gaps"
    path = "feeds/gaps/"
    title = _("Missing folios")
    lede = _("Where an exchange's folios are consecutive numbers, those between two that came and never did.")
    parent = "feeds"
    tabs = TABS
    empty = _("No folio is missing that day.")
    filters = {"date": day_filter("", _("Trade date")), "exchange": EXCHANGE_FILTER}
    api_fields = [
        Code("exchange", _("Exchange")),
        Day("date", _("Trade date"), "day"),
        Code("security", _("Security"), lambda row: row.security or None),
        Serial("first", _("From folio")),
        Serial("last", _("To folio")),
        Integer("count", _("Missing folios")),
    ]

    def defaults(self) -> dict[str, Any]:
        return {"date": clock.today()}

    def rows(self) -> list[Gap]:
        names = EXCHANGES if self.exchange is None else [self.exchange.name]
        return [gap for name in names for gap in folio_gaps(name, self.params["date"] or clock.today())]


class FeedAlerts(Card):
    name = "feeds"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "feeds/alerts.html"

    def context(self) -> dict[str, Any] | None:
        found = {
            "silences": watch.silences(clock.now()),
            "kept": sum(open_counts().values()),
            "behind": [each for each in session_states() if each.missing],
            "differing": [each for each in totals.at_last_close() if each.verdict == totals.Verdict.DIFFER],
        }
        return found if any(found.values()) else None


class TotalsCard(Card):
    name = "control-totals"
    place = Place.CONSOLE_SIDE
    roles = OVERSEERS
    template = "feeds/totals_card.html"
    order = 30

    def context(self) -> dict[str, Any] | None:
        rows = [(each, TONES.get(each.verdict, "neutral")) for each in totals.at_last_close()]
        return {"rows": rows, "day": rows[0][0].day} if rows else None
