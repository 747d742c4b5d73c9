"""Every page that a viewer can open without naming a row, by subject."""

from dataclasses import dataclass, field
from typing import Any

from ccvportal.web.actions import Action
from ccvportal.web.fields import SelectionField
from ccvportal.web.pages import Download
from ccvportal.web.routes import Nav, Route, Section, Words, routes
from ccvportal.web.viewer import Viewer

AnyRoute = type[Route[Any]]
# An agent has only a page or two in each of these staff sections, so they are merged into its own sections.
FOR_AN_AGENT = {
    Section.RISK: Section.GUARANTEES,
    Section.REPORTS: Section.CLEARING,
    Section.MEMBERS: Section.FIRM,
    Section.FEES: Section.FIRM,
    Section.ADMINISTRATION: Section.FIRM,
}
# These belong to the frame, which shows them on every page.
IN_THE_FRAME = {"all-pages", "search", "advance-demo-clock"}


@dataclass
class Subject:
    """A page, with the pages and the forms that hang from it."""

    route: AnyRoute
    under: list[AnyRoute] = field(default_factory=list)


def label_of(route: AnyRoute) -> Words:
    return (route.nav and route.nav.label) or route.title


def is_listed(route: AnyRoute, viewer: Viewer) -> bool:
    """Whether its own `Nav` is meant for this viewer."""
    return bool(route.nav and route.admits(viewer) and viewer.has(route.nav.roles or route.roles))


def trail(name: str) -> list[str]:
    """A route's name, then those of its parents, then those of their tabs."""
    names = [name]
    while (route := routes().get(names[-1])) and route.parent and route.parent not in names:
        names.append(route.parent)
    return names + [tab for each in names if each in routes() for tab in routes()[each].tabs]


def _above(route: AnyRoute) -> list[AnyRoute]:
    """Those of its trail that have a `Nav`, the nearest first."""
    return [each for name in trail(route.name) if (each := routes().get(name)) and each.nav]


def nav_of(route: AnyRoute) -> Nav:
    """Its own place, or that of the nearest page above it. With neither, it goes among the first."""
    return next((each.nav for each in _above(route) if each.nav), Nav(Section.TOP, 99))


def _stands_alone(route: AnyRoute) -> bool:
    """Not so a file, a page about one row, or a form for the rows ticked in a list."""
    if issubclass(route, Action) and any(
        isinstance(each, SelectionField) for each in route.form_class.base_fields.values()
    ):
        return False
    return route.page and not ("<" in route.path or issubclass(route, Download) or route.name in IN_THE_FRAME)


def is_for(route: AnyRoute, viewer: Viewer) -> bool:
    """What staff may only enter on an agent's behalf is left to the page for that."""
    return viewer.has(route.roles) and route.admits(viewer) and _stands_alone(route)


def pages_of(viewer: Viewer) -> list[AnyRoute]:
    return [route for route in routes().values() if is_for(route, viewer)]


def section_of(route: AnyRoute, viewer: Viewer) -> Section:
    section = nav_of(route).section
    return FOR_AN_AGENT.get(section, section) if viewer.agent else section


def place_of(route: AnyRoute) -> tuple[int, int]:
    nav = nav_of(route)
    return list(Section).index(nav.section), nav.order


def subjects(viewer: Viewer) -> dict[Section, list[Subject]]:
    found: dict[AnyRoute, Subject] = {}
    for route in sorted(pages_of(viewer), key=lambda each: issubclass(each, Action)):
        head = next((each for each in _above(route) if is_listed(each, viewer)), route)
        if head is route and not is_listed(route, viewer):
            parents = (routes().get(name) for name in trail(route.name)[1:] if route.parent)
            head = next((each for each in parents if each and each in found), route)
        subject = found.setdefault(head, Subject(head))
        if head is not route:
            subject.under.append(route)
    grouped: dict[Section, list[Subject]] = {section: [] for section in Section}
    for head in sorted(found, key=place_of):
        grouped[section_of(head, viewer)].append(found[head])
    return {section: group for section, group in grouped.items() if group}
