"""The command that adds an infraction to the catalogue."""

from dataclasses import asdict
from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.discipline.sanctions.infractions import add_infraction
from ccvportal.web.commands import Command
from ccvportal.web.viewer import Viewer


class AddInfraction(Command):
    name = "sanctions.add_infraction"

    norm: str
    description: str
    kind: str
    minimum: int
    maximum: int
    effective_from: date

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        return _("Infraction %(code)s was announced.") % {"code": add_infraction(stamp, **asdict(self)).code}
