"""The staff console's warning that a process behind the portal has stopped."""

from typing import Any

from ccvportal.common.models import Installation
from ccvportal.hosting.troubles import silent_parts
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
        return {"troubles": troubles} if live and (troubles := silent_parts()) else None
