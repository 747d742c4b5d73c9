"""The frame's contents for one viewer: side navigation, user menu, notices and home."""

from collections import Counter
from functools import cache
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.functional import cached_property

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.common.roles import Role
from ccvportal.web import directory, menus
from ccvportal.web.directory import AnyRoute
from ccvportal.web.routes import Route, Section, routes
from ccvportal.web.updates import streams
from ccvportal.web.viewer import Viewer, viewer_of
from ccvportal.web.waiting import counts

# The most daily links that a person with many roles is shown.
LINKS_THAT_FIT = 16
BELL = "notices"


@cache
def _routes_in(section: Section | None) -> list[AnyRoute]:
    found = [route for route in routes().values() if route.nav and section in (None, route.nav.section)]
    return sorted(found, key=directory.place_of)


@cache
def _routes_that_count() -> list[AnyRoute]:
    return [each for each in routes().values() if (each.waiting, each.count) != (Route.waiting, Route.count)]


def _listed(viewer: Viewer, section: Section | None = None) -> list[AnyRoute]:
    return [route for route in _routes_in(section) if directory.is_listed(route, viewer)]


def _daily(viewer: Viewer) -> list[AnyRoute]:
    """Its home comes first."""
    found = [routes()[name] for name in menus.daily(viewer)]
    return sorted(found, key=lambda route: not viewer.has(route.home_of))[:LINKS_THAT_FIT]


def home_url(viewer: Viewer) -> str | None:
    """The first page that is home to one of the viewer's roles, or else the first that it is shown."""
    listed = _listed(viewer)
    homes = [route for route in listed if viewer.has(route.home_of)] or _daily(viewer) or listed
    return reverse(homes[0].name) if homes else None


def _icon_of(route: AnyRoute) -> str:
    nav = directory.nav_of(route)
    return nav.icon if nav.section is Section.TOP else nav.section.icon


class Frame:
    """What surrounds a page. Each part is worked out on first use, since fragments and cards use none."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.viewer = viewer_of(request)

    @cached_property
    def counts(self) -> Counter[str]:
        """What waits for the viewer, by route."""
        counting = [route for route in _routes_that_count() if directory.is_for(route, self.viewer)]
        # No count rests on the trades that are coming in, so the menu makes no page follow them.
        with streams.passed_over():
            return counts(self.viewer, [route(self.request, self.viewer, {}) for route in counting])

    def _links(self, shown: list[AnyRoute]) -> list[dict[str, Any]]:
        match = self.request.resolver_match
        names = {(route.nav and route.nav.leads_to) or route.name: route for route in shown}
        trail = directory.trail(match.url_name or "") if match else []
        current = next((names[name] for name in trail if name in names), None)
        return [
            {
                "name": route.name,
                "url": reverse(route.name),
                "label": directory.label_of(route),
                "icon": menus.ICONS.get(route.name) or _icon_of(route),
                "current": route is current,
            }
            for route in shown
        ]

    @cached_property
    def menu(self) -> dict[str, list[dict[str, Any]]]:
        """The `daily` links, the `rare` ones that have something now, and the `rest`, to every page."""
        daily = _daily(self.viewer)
        having = [routes()[name] for name, count in self.counts.items() if count and name != BELL]
        rare = sorted((route for route in having if route not in daily), key=directory.place_of)
        links = self._links([*daily, *rare, routes()["all-pages"]])
        links = [{**link, "count": self.counts[link["name"]]} for link in links]
        return {"daily": links[: len(daily)], "rare": links[len(daily) : -1], "rest": links[-1:]}

    def account(self) -> list[dict[str, Any]]:
        return self._links(_listed(self.viewer, Section.ACCOUNT))

    def public(self) -> list[dict[str, Any]]:
        return self._links(_listed(self.viewer, Section.PUBLIC))

    @cached_property
    def notices(self) -> dict[str, Any] | None:
        route = routes().get(BELL)
        if not route or not route.admits(self.viewer):
            return None
        return {"url": reverse(BELL), "label": route.title, "count": self.counts[BELL]}

    def role_names(self) -> list[str]:
        return [str(role.label) for role in Role if role in self.viewer.roles]

    @cached_property
    def now(self) -> Any:
        return clock.now()

    def clock_is_still(self) -> bool:
        return Installation.current().simulated_now is not None


def frame(request: HttpRequest) -> dict[str, Any]:
    """The context processor that gives every template its `Frame`."""
    if not hasattr(request, "frame"):
        request.frame = Frame(request)  # type: ignore[attr-defined]
    return {"frame": request.frame, "viewer": viewer_of(request)}  # type: ignore[attr-defined]
