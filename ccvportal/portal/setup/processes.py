"""The staff console's warning that a process, a clock, Redis or the disk needs looking after."""

from typing import Any

from ccvportal.common.models import Installation
from ccvportal.hosting.troubles import silent_parts
from ccvportal.hosting.watchdog import last_surroundings
from ccvportal.web.panels import Card, Place
from ccvportal.web.viewer import DESK


class StoppedProcesses(Card):
    name = "stopped-processes"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "setup/processes.html"
    order = 0

    def context(self) -> dict[str, Any] | None:
        live = Installation.objects.filter(mode=Installation.Mode.LIVE).exists()
        troubles = last_surroundings() + silent_parts() if live else []
        return {"troubles": troubles} if troubles else None
