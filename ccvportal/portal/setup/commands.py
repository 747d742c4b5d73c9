"""The command that confirms the assumed parameters during the first set-up."""

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.hosting import first_setup
from ccvportal.web.commands import Command
from ccvportal.web.viewer import Viewer


class ConfirmParameters(Command):
    name = "setup.confirm_parameters"

    values: dict[str, str]
    source: str

    def available(self) -> bool:
        return first_setup.under_way()

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        first_setup.confirm_parameters(stamp, self.values, self.source)
        return _("Parameters confirmed: %(count)s.") % {"count": len(self.values)}
