"""Which position accounts a viewer sees, and the columns that the clearing pages share."""

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.compiled import compiled
from ccvportal.web.columns import AgentCode
from ccvportal.web.viewer import Viewer
from settlement.positions.scope import Accounts

CLEARING_AGENT = AgentCode("clearing_agent", _("Clearing agent"))


@compiled
def _accounts(trader: int | None, viewer: int | None) -> QuerySet[PositionAccount, int]:
    rows = PositionAccount.objects.filter(agent=trader) if trader else PositionAccount.objects.all()
    if viewer:
        rows = rows.filter(Q(agent=viewer) | Q(clearing_agent=viewer))
    return rows.values_list("pk", flat=True)


def accounts_of(viewer: Viewer, trader: Agent | None = None) -> Accounts:
    """The accounts that the viewer's agent trades in or clears, without those that a rival clears."""
    if viewer.sees_all:
        return _accounts(trader.pk, None) if trader else None
    return _accounts(trader.pk if trader else None, viewer.agent.pk) if viewer.agent else []


def instructing_accounts(viewer: Viewer) -> list[int]:
    """An instruction is always an agent's, even where staff enter it, so it never reaches every account."""
    return accounts_of(viewer) or []
