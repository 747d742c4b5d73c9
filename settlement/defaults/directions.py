"""The director general's course of action in a default."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from guarantees.models import Default, Direction
from settlement.defaults.takeover import require_standing


@article("448")
@locked
def direct(stamp: Stamp, default: Default, text: str) -> Direction:
    """Record the course of action, in place of any earlier one, and tell those who carry it out."""
    require_standing(default)
    if not text.strip():
        raise Refusal("reason_required", _("Say how the defaulter's obligations are to be settled."))
    direction = default.directions.create(text=text.strip(), at=stamp.at, author=stamp.actor)
    audit.record(stamp, "default.direct", default, agent=default.agent.code, text=direction.text)
    notify(
        stamp,
        Topic.DEFAULTS,
        "default.directed",
        (*STAFF, Role.BOARD),
        gettext_noop("The director general has set the course of action in the default of %(agent)s."),
        link=links.DEFAULT.format(default.folio),
        agent=default.agent,
    )
    return direction
