"""What each corporate action did to each agent."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from settlement.corporate_actions.effects import summed
from settlement.models import CorporateAction, Entitlement


def corporate_actions(day: date | None) -> Iterator[tuple[object, ...]]:
    rows = Entitlement.objects.filter(action__state=CorporateAction.State.APPLIED)
    rows = rows.filter(action__effective_on=day) if day else rows
    for row in summed(rows):
        action, after = row.action, "" if row.shares_after is None else row.shares_after
        amount = "" if row.amount is None else pesos(row.amount)
        terms = action.effective_on, action.security.key, action.kind
        yield *terms, row.agent.code, row.place, row.shares, after, amount


COLUMNS = ("date", "security", "kind", "agent", "place", "shares", "shares_after", "amount")
REPORTS = [Report("corporate_actions", COLUMNS, corporate_actions)]
