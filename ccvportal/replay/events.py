"""Reading ``events.csv`` and applying its rows."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.lock import books_lock
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.sheet import Sheet
from ccvportal.files.writing import inert
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Security
from ccvportal.replay.actions import ACTIONS, TOGETHER
from ccvportal.replay.event import Event

ACTOR = "replay"
COLUMNS = ("at", "action", "agent", "security", "quantity", "amount", "reference")


class Refused(NamedTuple):
    """A row of ``refusals.csv``."""

    at: str
    action: str
    agent: str
    code: str
    message: str


def actions() -> dict[str, Callable[[Event], object]]:
    """Every action that a row may name."""
    return ACTIONS


def events_of(sheet: Sheet) -> list[Event]:
    """A sheet's events in time order, then file order. An unknown name refuses the whole file."""
    agents = {agent.code: agent for agent in Agent.objects.all()}
    securities, index = Security.objects.in_bulk(field_name="key"), SecurityIndex()
    events, problems = [], []
    for row, at, action, code, name, *figures in zip(
        sheet.row_numbers, *map(sheet.columns.__getitem__, COLUMNS), strict=True
    ):
        if action not in ACTIONS:
            cause = _("unknown action %(name)s; the actions are %(known)s")
            problems.append(
                Problem(row, "action", cause % {"name": action, "known": ", ".join(sorted(ACTIONS))})
            )
        if code and code not in agents:
            problems.append(Problem(row, "agent", _("unknown agent %(name)s") % {"name": code}))
        try:
            security = securities[index.key(name)] if name else None
        except Refusal as refusal:
            problems.append(Problem(row, "security", refusal.message))
        else:
            events.append(Event(Stamp(at, ACTOR), row, action, agents.get(code), security, *figures))
    if problems:
        raise BadRows(sheet.name, problems)
    return sorted(events, key=lambda event: event.stamp.at)


def _one_by_one(events: Sequence[Event]) -> Iterator[Refused]:
    for event in events:
        try:
            with books_lock():
                ACTIONS[event.action](event)
        except Refusal as refusal:
            agent = event.maybe_agent.code if event.maybe_agent else ""
            yield Refused(
                instant_text(event.stamp.at), event.action, agent, refusal.code, inert(refusal.message)
            )


def _together(action: Callable[[Sequence[Event]], object], events: Sequence[Event]) -> Iterator[Refused]:
    """Apply many rows at once. If any is refused, each half is tried in turn, until it stands alone."""
    if len(events) == 1:
        yield from _one_by_one(events)
        return
    try:
        with books_lock():
            action(events)
    except Refusal:
        middle = len(events) // 2
        yield from _together(action, events[:middle])
        yield from _together(action, events[middle:])


def apply(events: Sequence[Event]) -> list[Refused]:
    """Apply the events of one instant. One that the rules refuse changes nothing."""
    refused: list[Refused] = []
    for action, group in groupby(events, key=lambda event: TOGETHER.get(event.action)):
        rows = list(group)
        refused += _together(action, rows) if action else _one_by_one(rows)
    return refused
