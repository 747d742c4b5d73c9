"""The live figures of every agent in view, and the console's alert."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.portal.live_exposure.vocabulary import FIELDS, calculation_url, seen_by
from ccvportal.web.listings import Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.screens import show
from ccvportal.web.viewer import OVERSEERS, READERS
from guarantees.live_exposure.queries import LiveExposure, freshness, near_a_call


class LiveExposures(Listing[LiveExposure]):
    name = "live-exposures"
    path = "guarantees/live/"
    title = _("Live exposure")
    lede = _("What a determination would find now. The agents nearest to a call come first.")
    roles = READERS
    parent = "risk-desk"
    owner = "agent"
    template = "live_exposure/listing.html"
    buttons = ["thresholds"]
    empty = _("The live exposure has not been worked out yet.")
    refresh = 10
    api_fields = FIELDS
    columns = show(
        *("agent", "used", "state", "risk", "requirement", "collateral", "shortfall", "change_in_risk"),
        links={"agent": calculation_url, "requirement": calculation_url},
        totals=["risk", "requirement", "collateral", "shortfall", "change_in_risk"],
    )

    def rows(self) -> list[LiveExposure]:
        return seen_by(self.viewer)

    def context(self) -> dict[str, Any]:
        return {"freshness": freshness(clock.now())}


class NearACallCard(Card):
    name = "near-a-call"
    place = Place.CONSOLE_ALERTS
    roles = OVERSEERS
    template = "live_exposure/console.html"
    order = 15

    def context(self) -> dict[str, Any] | None:
        now, installation = clock.now(), Installation.current()
        rows, fresh = near_a_call(now, list(self.viewer.agents())), freshness(now)
        # Nothing keeps the figures of a replay, nor any before the timetable has started.
        stale = fresh.stale and installation.started_on is not None and not installation.is_replay
        return {"rows": rows, "freshness": fresh, "stale": stale} if rows or stale else None
