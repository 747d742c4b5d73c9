"""The due trades that a determination would register just before a cycle. Nothing here writes."""

from datetime import date

import numpy as np
from django.db.models import F, Q

from ccvportal.agents.roster import Roster
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from guarantees.margin.determinations import calls_for
from settlement.cycles.netting import Intake
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.registration.foreseeing import Foreseen, foresee_determination
from settlement.registration.registering import accounts_afresh
from settlement.registration.rules.eligibility import (
    AccountStanding,
    blocked_among,
    standing_of,
)
from settlement.trades.detour_columns import Detours
from settlement.trades.detours import UNREGISTERED
from settlement.words import Status


def _standings(foreseen: Foreseen) -> dict[int, AccountStanding]:
    roster = foreseen.assessment.roster
    short = {roster.agents[pk].code for pk, standing in foreseen.standings.items() if standing.shortfall}
    lifted = calls_for(Stamp(foreseen.at), foreseen.assessment, foreseen.standings).would_lift()
    members = filter(roster.is_member, roster.agents.values())
    active = {agent.code for agent in members if roster.is_active(agent) or agent.pk in lifted}
    return {
        pk: standing_of(
            roster.trader(pk).code, roster.settler(pk).code if row.clearing_agent_id else None, short, active
        )
        for pk, row in roster.accounts.items()
    }


@article("327", "335", "444")
def intakes_once_determined(day: date) -> tuple[Roster, list[Intake]] | None:
    """What netting would take in on that day after a determination at today's prices, and the accounts then.

    It is None where every trade that is due by then has been decided already.
    """
    determined, detours = determined_to(), Detour.objects.filter(passed=False, trade__batch__due__lte=day)
    due = Batch.objects.filter(due__lte=day).defer("exposure").order_by("due", "trade_date")
    if (
        not due.filter(last_trade__gt=determined).exists()
        and not detours.filter(status__in=UNREGISTERED).exists()
    ):
        return None
    foreseen = foresee_determination()
    roster = foreseen.assessment.roster
    moves = accounts_afresh(roster)
    standings = _standings(foreseen)
    apart = [*moves, *blocked_among(standings)]
    new = Trade.objects.filter(
        Q(seller__in=apart) | Q(buyer__in=apart), id__gt=determined, batch__due__lte=day, detour=None
    )
    waiting = (Detours.of(detours) + Detours.for_new(new)).assigned_afresh(moves)
    registers = waiting.in_status(UNREGISTERED)
    for side in (waiting.seller, waiting.buyer):
        registers &= ~np.isin(side, list(blocked_among(standings)))
    waiting = waiting.with_status(registers, Status.REGISTERED)
    batches = due.filter(Q(netted_to__lt=F("last_trade")) | Q(pk__in=np.unique(waiting.batch).tolist()))
    return roster, [
        Intake.of_registered(
            batch, min(batch.last_trade, foreseen.last_trade), waiting[waiting.batch == batch.pk]
        )
        for batch in batches
    ]
