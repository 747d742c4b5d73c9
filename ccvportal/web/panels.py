"""What a subject adds to pages that are not its own: cards, and results in the one search box."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar

from django.http import HttpRequest
from django.template.loader import render_to_string

from ccvportal.web.routes import Words
from ccvportal.web.subjects import declared
from ccvportal.web.viewer import Roles, Viewer


class Place(Enum):
    BANNER = auto()
    TODAY_ALERTS = auto()
    TODAY = auto()
    TODAY_SIDE = auto()
    CONSOLE_ALERTS = auto()
    CONSOLE = auto()
    CONSOLE_SIDE = auto()


class Card:
    name: ClassVar[str]
    place: ClassVar[Place]
    roles: ClassVar[Roles]
    template: ClassVar[str]
    order: ClassVar[int] = 50

    def __init__(self, request: HttpRequest, viewer: Viewer) -> None:
        self.request = request
        self.viewer = viewer

    def context(self) -> dict[str, Any] | None:
        """The template's values, or None to show nothing now."""
        return {}


def cards(place: Place, request: HttpRequest, viewer: Viewer) -> list[str]:
    wanted = [card for card in declared(Card) if card.place is place and viewer.has(card.roles)]
    filled = [(card, card(request, viewer).context()) for card in sorted(wanted, key=lambda card: card.order)]
    return [render_to_string(card.template, values, request) for card, values in filled if values is not None]


@dataclass(frozen=True)
class Hit:
    label: str
    url: str
    detail: Words = ""


class Finder:
    name: ClassVar[str]
    title: ClassVar[Words]
    roles: ClassVar[Roles]

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        """What this viewer may see that matches. Only the first twenty are used."""
        raise NotImplementedError
