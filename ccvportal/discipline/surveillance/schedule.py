"""Each agent's calendar of filings. A periodic one that has no row yet is given as an unsaved `Filing`."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Max
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.models import Filing, Survey
from ccvportal.discipline.surveillance.duties import PERIODIC, Duty, OwedBy
from ccvportal.discipline.surveillance.rules import deadlines
from ccvportal.rulebook.business_days import add_months
from ccvportal.rulebook.calendar import business_calendar

MONTHS_SHOWN = 12
MONTHS_AHEAD = 120


def unsurveyed_since(today: date) -> date:
    """The first day whose periodic filings have not yet been checked.

    Those due earlier have a row, or fell due before the installation began and are not owed.
    """
    return Survey.objects.aggregate(last=Max("day"))["last"] or Installation.current().started_on or today


def _owes(agent: Agent, duty: Duty, due: date, contracts: list[Sponsorship]) -> bool:
    def spans(row: Agent | Sponsorship) -> bool:
        return row.starts_on is not None and row.starts_on <= due and (not row.ends_on or due < row.ends_on)

    if duty.who is OwedBy.SPONSOR:
        return spans(agent) and any(row.clearing_agent_id == agent.pk and spans(row) for row in contracts)
    return spans(agent) and agent.clears and (agent.in_group or duty.who is not OwedBy.GROUP)


def periodic(agents: Iterable[Agent], falling_due: list[tuple[Duty, date, date]]) -> list[Filing]:
    """What these agents owe at these deadlines: the saved row where there is one, with today's due date."""
    if not falling_due:
        return []
    contracts = list(Sponsorship.objects.all())
    saved = Filing.objects.filter(
        kind__in=PERIODIC, arose_on__in={month for _duty, month, _due in falling_due}
    )
    known = {filing.reference: filing for filing in saved}
    owed = []
    for agent in agents:
        for duty, month, due in falling_due:
            if _owes(agent, duty, due, contracts):
                reference = f"{agent.code}-{duty.code}-{month:%Y-%m}"
                filing = known.get(reference) or Filing(reference=reference, kind=duty.code, arose_on=month)
                filing.agent, filing.due = agent, filing.due if filing.first_due else due
                owed.append(filing)
    return owed


def calendar_of(agents: Iterable[Agent], today: date, months: int = MONTHS_SHOWN) -> list[Filing]:
    """Everything that these agents ever owed, and what is coming, by due date."""
    agents = list(agents)
    coming = list(deadlines(unsurveyed_since(today), add_months(today, months), business_calendar()))
    saved = Filing.objects.filter(agent__in=agents).select_related("agent")
    filings = {filing.reference: filing for filing in [*saved, *periodic(agents, coming)]}
    return sorted(filings.values(), key=lambda filing: (filing.due, filing.agent.code, filing.kind))


def next_owed(agent: Agent, kind: str, today: date) -> Filing:
    """The earliest filing of a kind that is outstanding, or else the next to fall due."""
    for months in (MONTHS_SHOWN + 1, MONTHS_AHEAD):
        for filing in calendar_of([agent], today, months):
            if filing.kind == kind and filing.owed and not filing.delivered_at:
                return filing
    raise Refusal("nothing_to_file", _("%(agent)s owes no filing %(kind)s.") % {"agent": agent, "kind": kind})
