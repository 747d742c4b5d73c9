"""A clearing agent's cover of its non-clearing agents' overnight shortfalls."""

from datetime import datetime

from django.db.models import Min

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import NewCharge, collect, raise_charges, unpaid_charges
from guarantees.margin.rules.exposure import Positions
from guarantees.models import Call, Charge
from guarantees.models.calls import CallQuerySet


def _non_clearing_calls() -> CallQuerySet:
    calls = Call.objects.open().margin().filter(defaulted_at=None, held=False)
    return calls.filter(agent__kind=Agent.Kind.NON_CLEARING)


def next_cover(after: datetime) -> datetime | None:
    """When cover is next taken: at 10:00 on the day after a call, unless staff have extended it."""
    return _non_clearing_calls().filter(final_at__gt=after).aggregate(first=Min("final_at"))["first"]


def uncovered_overnight(stamp: Stamp) -> CallQuerySet:
    """Non-clearing agents' margin calls that are about to suspend them, and that nobody has covered today."""
    calls = _non_clearing_calls().filter(final_at__lte=stamp.at)
    covered = Charge.objects.filter(key__startswith=f"cover/{stamp.day}/").values("target_owner")
    return calls.exclude(agent__in=suspended_agents(Suspension.Kind.DEFINITIVE)).exclude(
        agent__code__in=covered
    )


@article("427", "447.II")
@locked
def cover_from_clearing_agents(stamp: Stamp, positions: Positions) -> None:
    """Move each shortfall, up to the limit, from the first active clearing agent; call what it lacks."""
    roster, limits, book = Roster(stamp.day), limits_at(stamp.at), CallBook(stamp)
    short = set(uncovered_overnight(stamp).values_list("agent_id", flat=True))
    covers = []
    for agent in (agent for pk, agent in roster.agents.items() if pk in short):
        for sponsor in roster.active_sponsors(agent)[:1]:
            if amount := min(book.owed(agent.pk, *Call.MARGIN), limits.get((agent.pk, sponsor.pk), 0)):
                key, target = f"cover/{stamp.day}/{agent.code}", Account(agent.code, Kind.CONTRIBUTIONS)
                covers.append(NewCharge(key, Call.Concept.COVER, sponsor, target, amount))
    if not covers:
        return
    raise_charges(stamp, covers)
    collect(stamp, Call.Concept.COVER, positions, parameters_on(stamp.day).instant("cover_deadline_time"))
    book = CallBook(stamp)
    deadlines = dict(Call.objects.open().filter(concept=Call.Concept.COVER).values_list("agent_id", "due_at"))
    for cover in unpaid_charges(Call.Concept.COVER).filter(key__in=[cover.key for cover in covers]):
        agent = roster.by_code[cover.target_owner]
        # The agent's suspension waits for its clearing agent's deadline, but only if the cover would pay
        # all that it owes. If part is above the limit, nobody will cover that, and it is suspended now.
        if book.owed(agent.pk, *Call.MARGIN) <= cover.unpaid:
            waiting = _non_clearing_calls().filter(agent=agent, final_at__lte=stamp.at)
            waiting.update(final_at=deadlines[cover.agent_id])
