"""What an action asks for, as a name and typed arguments that can be stored and carried out later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.web.routes import Words
from ccvportal.web.viewer import Viewer

Facts = Sequence[tuple[Words, Any]]


@dataclass(frozen=True)
class Done:
    """What an action did, where to go next, and the row that its `result` columns read."""

    message: Words
    url: str = ""
    result: Any = None


def not_available() -> Refusal:
    return Refusal("not_available", _("This cannot be done now. Go back and see how things stand."))


def stale(*causes: str) -> Refusal:
    message = _("This request no longer holds as it was entered. Decline it, and have it entered again.")
    return Refusal("approval_stale", " ".join([message, *causes]))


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
        """What the approver is shown of how things stand: labels and values, or rendered HTML."""
        return ()

    def carry_out(self, stamp: Stamp, viewer: Viewer) -> Done:
        if not self.available():
            raise not_available()
        done = self.run(stamp, viewer)
        return done if isinstance(done, Done) else Done(done)
