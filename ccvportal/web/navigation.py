"""The frame's contents for one viewer: side navigation, user menu, notices and home."""

from functools import cached_property
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.common.roles import Role
from ccvportal.web.routes import Route, Section, routes
from ccvportal.web.viewer import Viewer, viewer_of

LINKS_THAT_FIT = 16
# An agent has only a page or two in each of these staff sections, so they are merged into its own sections.
FOR_AN_AGENT = {
    Section.RISK: Section.GUARANTEES,
    Section.REPORTS: Section.CLEARING,
    Section.MEMBERS: Section.FIRM,
    Section.FEES: Section.FIRM,
    Section.ADMINISTRATION: Section.FIRM,
}


def _listed(viewer: Viewer) -> list[tuple[Any, type[Route[Any]]]]:
    sections = list(Section)
    found = [
        (route.nav, route)
        for route in routes().values()
        if route.nav and route.admits(viewer) and viewer.has(route.nav.roles or route.roles)
    ]
    return sorted(found, key=lambda pair: (sections.index(pair[0].section), pair[0].order))


def home_url(viewer: Viewer) -> str | None:
    """The first page that is home to one of the viewer's roles, or else the first that it is shown."""
    listed = [route for _nav, route in _listed(viewer)]
    homes = [route for route in listed if viewer.has(route.home_of)] or listed
    return reverse(homes[0].name) if homes else None


class Frame:
    """What surrounds a page. Each part is worked out on first use, since fragments and cards use none."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.viewer = viewer_of(request)

    @cached_property
    def _trail(self) -> list[str]:
        match = self.request.resolver_match
        names = [match.url_name or ""] if match else []
        while names and (route := routes().get(names[-1])) and route.parent and route.parent not in names:
            names.append(route.parent)
        return names + [tab for name in names if name in routes() for tab in routes()[name].tabs]

    def _link(self, route: type[Route[Any]]) -> dict[str, Any]:
        return {
            "url": reverse(route.name),
            "label": (route.nav and route.nav.label) or route.title,
            "icon": route.nav and route.nav.icon,
            "count": route(self.request, self.viewer, {}).count(),
        }

    @cached_property
    def _links(self) -> dict[Section, list[dict[str, Any]]]:
        listed = _listed(self.viewer)
        names = {nav.leads_to or route.name: route.name for nav, route in listed}
        current = next((names[name] for name in self._trail if name in names), None)
        links: dict[Section, list[dict[str, Any]]] = {}
        for nav, route in listed:
            section = FOR_AN_AGENT.get(nav.section, nav.section) if self.viewer.agent else nav.section
            links.setdefault(section, []).append({**self._link(route), "current": route.name == current})
        return {section: links[section] for section in Section if section in links}

    def sections(self) -> list[dict[str, Any]]:
        groups = [(section, links) for section, links in self._links.items() if section.label]
        all_fit = sum(len(links) for _section, links in groups) <= LINKS_THAT_FIT
        current = next((section for section, links in groups if any(link["current"] for link in links)), None)
        opened = [current] if current else [section for section, _links in groups[:2]]
        return [
            {
                "label": section.label,
                "icon": section.icon,
                "links": links,
                "count": sum(link["count"] for link in links),
                "open": all_fit or section in opened,
            }
            for section, links in groups
        ]

    def top(self) -> list[dict[str, Any]]:
        return self._links.get(Section.TOP, [])

    def account(self) -> list[dict[str, Any]]:
        return self._links.get(Section.ACCOUNT, [])

    def public(self) -> list[dict[str, Any]]:
        return self._links.get(Section.PUBLIC, [])

    @cached_property
    def notices(self) -> dict[str, Any] | None:
        route = routes().get("notices")
        return self._link(route) if route and route.admits(self.viewer) else None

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
