"""What listings, pages, downloads and actions share: an address, roles, a title and an object."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Generic, Self, cast
from urllib.parse import urlencode

from django.core.exceptions import ImproperlyConfigured, PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.urls.resolvers import RoutePattern
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from typing_extensions import TypeVar

from ccvportal.web.long_files import PREPARE_IF_LONG, LongFile
from ccvportal.web.subjects import declared
from ccvportal.web.viewer import PUBLIC, Roles, Viewer

Words = str | Promise
# What a route's `load` gives. It is None unless the route names it, and mypy holds `load` to that.
Object = TypeVar("Object", default=None)

# The names in a path whose values mean something to a reader.
TELLING = ("code", "day", "username", "key")


class Section(Enum):
    """The subjects of the index of all pages, in order. ACCOUNT is also the user's menu."""

    TOP = (_("The day"), "home")
    CLEARING = (_("Clearing and settlement"), "swap")
    GUARANTEES = (pgettext_lazy("navigation", "Guarantees"), "shield")
    FAILS = (pgettext_lazy("navigation", "Fails"), "clock")
    RISK = (pgettext_lazy("navigation", "Risk"), "gauge")
    MARKET = (_("Market data"), "chart")
    MEMBERS = (pgettext_lazy("navigation", "Membership"), "people")
    COMPLIANCE = (pgettext_lazy("navigation", "Compliance"), "scales")
    FEES = (pgettext_lazy("navigation", "Fees"), "receipt")
    REPORTS = (pgettext_lazy("navigation", "Reports"), "file")
    ADMINISTRATION = (pgettext_lazy("navigation", "Administration"), "sliders")
    FIRM = (pgettext_lazy("navigation", "My firm"), "people")
    PUBLIC = (_("Public information"), "globe")
    ACCOUNT = (_("Account and notices"), "people")

    def __init__(self, label: Words, icon: str) -> None:
        self.label = label
        self.icon = icon


@dataclass(frozen=True)
class Nav:
    """A route's place in the index of all pages. `roles` narrows for whom it heads a line there."""

    section: Section
    order: int = 50
    label: Words = ""
    roles: Roles | None = None
    icon: str = "home"
    leads_to: str = ""
    """For a route that only redirects: the one on whose pages its link stays lit."""


@dataclass(frozen=True)
class Link:
    """A button or tab that leads to a route. It is shown only to those who may follow it."""

    route: str
    values: Mapping[str, Any] = field(default_factory=dict)
    label: Words = ""


@cache
def _names_in(path: str) -> tuple[str, ...]:
    return tuple(RoutePattern(path).converters)


def url(route: str, /, **values: Any) -> str:
    """A page's address. Values that its path does not take go in the query, as filters or initial values."""
    wanted = routes()[route].path_names()
    query = urlencode({k: v for k, v in values.items() if k not in wanted and v is not None}, doseq=True)
    address = reverse(route, kwargs={name: values[name] for name in wanted})
    return f"{address}?{query}" if query else address


class Route(Generic[Object]):
    """An address and who may open it. `Route[Call]` is one whose `load` gives a call, as `self.object`."""

    name: ClassVar[str]
    path: ClassVar[str]
    title: ClassVar[Words]
    roles: ClassVar[Roles]
    # A number in its path that may also be text. The API reference goes on promising the number.
    may_be_text: ClassVar[str] = ""
    lede: ClassVar[Words] = ""
    template: ClassVar[str] = ""
    nav: ClassVar[Nav | None] = None
    home_of: ClassVar[Roles] = frozenset()
    parent: ClassVar[str] = ""
    tabs: ClassVar[Sequence[str]] = ()
    buttons: ClassVar[Sequence[str | Link]] = ()
    # The most seconds that the page goes without being drawn again, if it changes when nothing has happened.
    refresh: ClassVar[int] = 0
    # Drawing it takes the books' lock, so it is not drawn again for each trade.
    rehearses: ClassVar[bool] = False
    page: ClassVar[bool] = True
    api: ClassVar[bool] = True
    methods: ClassVar[Sequence[str]] = ("GET", "HEAD")
    button_style: ClassVar[str] = ""

    def __init__(self, request: HttpRequest, viewer: Viewer, kwargs: Mapping[str, Any]) -> None:
        self.request = request
        self.viewer = viewer
        self.kwargs = dict(kwargs)
        # The object is None only until `open` loads it.
        self.object = cast(Object, None)

    def load(self) -> Object:
        """The thing that the path names, kept as `self.object`. Look for it with `self.viewer.find`."""
        return cast(Object, None)

    def available(self) -> bool:
        """Whether this route can be used, given `self.object`. An action that cannot is refused."""
        return True

    def offered(self) -> bool:
        """Whether to show a button that leads here. Narrow this alone to let the service word the refusal."""
        return self.available()

    def waiting(self) -> Iterable[QuerySet[Any, Any]]:
        """The rows that call for this viewer. While there are any, the menu has this page and their number.

        Those of all pages are counted in one query, whose SQL is kept. So build the querysets from nothing
        but the viewer and the day, and run none.
        """
        return ()

    def count(self) -> int:
        """That number, where a query cannot tell it. With `waiting`, it is asked only if that has rows."""
        return 0

    def heading(self) -> Words:
        return self.title

    def context(self) -> dict[str, Any]:
        return {}

    def get_buttons(self) -> Iterable[str | Link]:
        return self.buttons

    def respond(self) -> HttpResponseBase:
        raise NotImplementedError

    def long_file(self, query: QueryDict) -> LongFile | None:
        """The file that this address gives with that query, if a worker can prepare it."""
        return None

    def to_prepare(self) -> HttpResponseBase | None:
        """The way to the form that prepares this file, if it is long and the link allows that."""
        query = self.request.GET.copy()
        if not (query.pop(PREPARE_IF_LONG, None) and (file := self.long_file(query)) and file.is_long()):
            return None
        return redirect(url("prepare-download", address=f"{self.request.path}?{query.urlencode()}"))

    @classmethod
    def admits(cls, viewer: Viewer) -> bool:
        return viewer.has(cls.roles)

    @classmethod
    def has_api(cls) -> bool:
        return cls.api

    @classmethod
    def path_names(cls) -> list[str]:
        return list(_names_in(cls.path))

    @classmethod
    def check(cls) -> None:
        missing = [name for name in ("path", "title", "roles") if not hasattr(cls, name)]
        if missing:
            raise ImproperlyConfigured(f"{cls.__qualname__} needs {', '.join(missing)}")
        if (cls.roles == PUBLIC) != cls.path.startswith("public/"):
            raise ImproperlyConfigured(f"{cls.__qualname__}: PUBLIC routes, and no others, are under public/")

    def open(self) -> Self:
        if not self.admits(self.viewer):
            raise PermissionDenied
        # SQLite fails on a key beyond 64 bits where PostgreSQL finds nothing.
        if any(isinstance(key, int) and key.bit_length() > 63 for key in self.kwargs.values()):
            raise Http404
        self.object = self.load()
        return self

    def offer(self, link: str | Link, *, opened: bool = True) -> dict[str, Any] | None:
        """A link as a template needs it, or None if this viewer cannot follow it now."""
        link = Link(link) if isinstance(link, str) else link
        target = routes()[link.route]
        if not target.admits(self.viewer):
            return None
        wanted = target.path_names()
        values = {**{name: self.kwargs[name] for name in wanted if name in self.kwargs}, **link.values}
        if opened and (target.available, target.offered) != (Route.available, Route.offered):
            try:
                made = target(self.request, self.viewer, {name: values[name] for name in wanted})
                # Staff have yet to say which agent they act for, so there is nothing to ask about.
                if self.viewer.has(target.roles) and not made.open().offered():
                    return None
            except (Http404, PermissionDenied):
                return None
        return {
            "url": url(link.route, **values),
            "label": link.label or target.title,
            "style": target.button_style,
            "current": target is type(self),
        }

    def offers(self, links: Iterable[str | Link], *, opened: bool = True) -> list[dict[str, Any]]:
        return [offer for link in links if (offer := self.offer(link, opened=opened))]

    def crumb(self) -> dict[str, Any] | None:
        """The way back. It says whose page that is, or which day's, since the heading may not."""
        back = self.offer(self.parent, opened=False) if self.parent else None
        if back:
            whose = [self.kwargs[name] for name in routes()[self.parent].path_names() if name in TELLING]
            back["label"] = " · ".join(map(str, [back["label"], *whose]))
        return back

    def render(self, default_template: str, status: int = 200, **context: Any) -> HttpResponse:
        frame = {
            "route": self,
            "object": self.object,
            "title": self.heading(),
            "lede": self.lede,
            "crumb": self.crumb(),
            "tabs": self.offers(self.tabs),
            "buttons": self.offers(self.get_buttons()),
        }
        template = self.template or default_template
        return render(self.request, template, {**frame, **context, **self.context()}, status=status)


@cache
def routes() -> dict[str, type[Route[Any]]]:
    found: dict[str, type[Route[Any]]] = {}
    for route in declared(Route):
        route.check()
        twin = next(
            (each for each in found.values() if route.name == each.name or route.path == each.path), None
        )
        if twin:
            raise ImproperlyConfigured(f"{route} has the name or the path of {twin}")
        found[route.name] = route
    return found
