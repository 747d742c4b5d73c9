"""One reading of the agent's filings and cases, for Hoy's tasks and for the cards beside them."""

from django.http import HttpRequest

from ccvportal.common import clock
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.operations.today.compliance import Compliance
from ccvportal.web.viewer import Viewer


def compliance_for(viewer: Viewer) -> Compliance:
    return Compliance(viewer.own_agent, Reader(viewer.user) if viewer.user else None, clock.now())


def compliance_of(request: HttpRequest, viewer: Viewer) -> Compliance:
    """The same one throughout a request."""
    kept: Compliance = vars(request).setdefault("compliance", compliance_for(viewer))
    return kept
