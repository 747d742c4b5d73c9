"""Working penalties out again, once the TIIE28 that priced them has been corrected."""

from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from guarantees.calls.restating import restate_charge, restate_debt
from settlement.fails.penalties.accrual import charge_of, parts_of, price_of, told_of
from settlement.fails.penalties.collection import CONCEPT, debt_of
from settlement.fails.penalties.rates import penalty_rate
from settlement.fails.penalties.rules import penalty_amount
from settlement.fails.recovery import settle_corrected
from settlement.models import Penalty
from settlement.words import Blame

State = Penalty.State
# How far back the console looks. An older penalty says on its own page that its rate has changed.
RECENT = timedelta(days=30)


class Repriced(NamedTuple):
    """A penalty with its new rate and amount, not yet saved, and its rate and amount before."""

    penalty: Penalty
    old_rate: int
    old_amount: int


def priced() -> QuerySet[Penalty]:
    return Penalty.objects.filter(state__in=[State.WORKED_OUT, State.APPLIED])


def days_with_another_rate(penalties: QuerySet[Penalty]) -> list[date]:
    """The days whose TIIE28 is no longer the one that priced these penalties."""
    stored = penalties.values_list("parts", flat=True)
    used = {(date.fromisoformat(part["rate_for"]), part["rate"]) for parts in stored for part in parts}
    rate_for = cache(penalty_rate)
    return sorted({day for day, value in used if (rate := rate_for(day)) and rate.value != value})


def work_out_again(day: date) -> list[Repriced]:
    """The penalties that used another figure for this day's TIIE28, as they would be. Nothing is written."""
    if (rate := penalty_rate(day)) is None:
        return []
    found = []
    rows = priced().filter(date__gte=day).select_related("account__agent", "account__clearing_agent")
    for penalty in rows.order_by("folio").iterator():
        parts = parts_of(penalty)
        if wrong := [part for part in parts if part.rate_for == day and part.rate != rate.value]:
            found.append(Repriced(penalty, wrong[0].rate, penalty.amount or 0))
            for part in wrong:
                part.rate_date, part.rate = rate.date, rate.value
            penalty.parts = [part.stored() for part in parts]
            penalty.amount = penalty_amount(Fraction(penalty.factor), price_of(penalty), parts)
    return found


@article("367")
@locked
def reprice_penalties(stamp: Stamp, day: date, reason: str) -> list[Repriced]:
    """Give them their new amounts. Those already applied are refunded, recovered, collected or paid."""
    if not reason.strip():
        raise Refusal("reason_required", _("Write the reasons."))
    if not (found := work_out_again(day)):
        raise Refusal("nothing_to_correct", _("No penalty used another TIIE28 for %(day)s.") % {"day": day})
    message = gettext_noop(
        "Penalty %(folio)s of %(agent)s is corrected from %(before)s to %(after)s. %(reason)s"
    )
    for penalty, _rate, before in found:
        after, agent = penalty.amount or 0, penalty.account.agent
        penalty.save(update_fields=["parts", "amount"])
        penalty.corrections.create(before=before, after=after, reason=reason, author=stamp.actor, at=stamp.at)
        if penalty.role == Blame.LATE:
            restate_charge(stamp, charge_of(penalty, after))
        elif penalty.state == State.APPLIED:
            restate_debt(stamp, debt_of(penalty), agent, CONCEPT)
        values: dict[str, Any] = {"before": money_text(before), "after": money_text(after), "reason": reason}
        values |= {"folio": penalty, "agent": agent, "link": links.PENALTY.format(penalty.folio)}
        notify(stamp, Topic.PENALTIES, "penalty.corrected", told_of(penalty), message, **values)
    amounts = {each.penalty.folio: [each.old_amount, each.penalty.amount] for each in found}
    audit.record(stamp, "penalties.reprice", day, amounts=amounts, reason=reason)
    settle_corrected(
        stamp, CONCEPT, [each.penalty.key for each in found if each.penalty.state == State.APPLIED]
    )
    return found
