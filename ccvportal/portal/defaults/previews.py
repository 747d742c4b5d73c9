"""What the approver of a step in a default is shown."""

from django.utils.translation import gettext as _

from ccvportal.portal.defaults.workspace import Case
from ccvportal.web.commands import Facts
from guarantees.models import Default


def of_default(default: Default) -> Facts:
    direction, none = Case(default).direction, _("The director general has recorded none (448).")
    return [
        (_("Defaulter"), default.agent.code),
        (_("Course of action"), direction.text if direction else none),
    ]
