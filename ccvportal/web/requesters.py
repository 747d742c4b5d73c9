"""Whether the person who made a request could still make it."""

from typing import Any

from ccvportal.web.actions import Action
from ccvportal.web.commands import stale
from ccvportal.web.models import Approval
from ccvportal.web.routes import routes
from ccvportal.web.viewer import Viewer


def requester_of(approval: Approval) -> tuple[type[Action[Any]], Viewer]:
    """The action that was asked for, and its requester with the roles and the view that they have now."""
    route, viewer = routes().get(approval.action), Viewer.of(approval.requested_by)
    moved = not approval.behalf_reason and viewer.agent != approval.agent
    if not route or not issubclass(route, Action) or moved or not route.admits(viewer):
        raise stale()
    if approval.behalf_reason and approval.agent:
        viewer = route.acting_for(viewer, approval.agent)
    return route, viewer
