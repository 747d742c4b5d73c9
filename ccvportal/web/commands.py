"""What an action asks for, as a name and typed arguments that can be stored and carried out later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

from django.db.models import Model
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.web.routes import Words
from ccvportal.web.viewer import Viewer

Facts = Sequence[tuple[Words, Any]]
# An asset's key, and its centavos or shares.
Holding = tuple[str, int]
# The label of a line of a preview that goes at the top of the page, as an alert.
WARNING = gettext_lazy("Warning")


@dataclass(frozen=True)
class Done:
    """What an action did, where to go next, and the row that its `result` columns read."""

    message: Words
    url: str = ""
    result: Any = None
    # What to say in place of the message on a repeat, where the message points at a secret.
    again: Words = ""


def not_available() -> Refusal:
    return Refusal("not_available", _("This cannot be done now. Go back and see how things stand."))


def stale(*causes: str) -> Refusal:
    message = _("This request no longer holds as it was entered. Decline it, and have it entered again.")
    return Refusal("approval_stale", " ".join([message, *causes]))


def change(before: object, after: object) -> str:
    """A value of a preview: as it is, and as it will be."""
    return f"{before} → {after}"


def _holding_of(holder: object) -> Holding | None:
    if isinstance(amount := getattr(holder, "amount", None), int):
        return getattr(holder, "asset", CASH), amount
    security, quantity = getattr(holder, "security", None), getattr(holder, "quantity", None)
    return (security.key, quantity) if security and isinstance(quantity, int) else None


@dataclass_transform(frozen_default=True)
class Command:
    """Each subclass is a frozen dataclass, whose fields are its arguments.

    Waiting requests hold its `name` and its arguments' names, so neither may change. In every method,
    `viewer` is the person who asked, and never the one who approves.
    """

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def run(self, stamp: Stamp, viewer: Viewer) -> Words | Done:
        """Call one service, and say in a sentence what it did."""
        raise NotImplementedError

    def in_view(self, viewer: Viewer) -> bool:
        """Whether the requester could still choose the rows that it names. `Http404` counts as no."""
        return True

    def available(self) -> bool:
        """Whether those rows are still in a state in which this can be done."""
        return True

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts | str:
        """What the approver is shown will change: labels and values, or rendered HTML."""
        return ()

    def concerns(self, viewer: Viewer) -> Agent | None:
        """Whom it is about: an agent that it names, or that of a row that it names, or the requester's."""
        rows = self._rows()
        holders = [*rows, *(getattr(row, "account", None) for row in rows)]
        agents = [getattr(self, "agent", None), *rows, *(getattr(each, "agent", None) for each in holders)]
        return next((agent for agent in agents if isinstance(agent, Agent)), viewer.agent)

    def at_stake(self, viewer: Viewer) -> Holding | None:
        """Its `amount` of its `asset` or of cash, or its `quantity` of its `security`; or else a row's."""
        return next(filter(None, map(_holding_of, [self, *self._rows()])), None)

    def _rows(self) -> list[Model]:
        return [value for value in vars(self).values() if isinstance(value, Model)]

    def carry_out(self, stamp: Stamp, viewer: Viewer) -> Done:
        if not self.available():
            raise not_available()
        done = self.run(stamp, viewer)
        return done if isinstance(done, Done) else Done(done)
