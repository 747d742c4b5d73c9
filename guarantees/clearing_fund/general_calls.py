"""The board's general call on the clearing agents, for a loss that outruns the clearing fund.

It is paid into the capital, which stands in for whatever is still to come when the waterfall is applied.
"""

from collections.abc import Sequence
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, share_out
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import CAPITAL, Account, Kind
from guarantees.calls.call_book import CallBook, terms_at
from guarantees.calls.charges import NewCharge, collect, raise_charges
from guarantees.calls.debts import NewDebt, owe
from guarantees.clearing_fund.rules import Allocation, Resources, equal_parts
from guarantees.collateral.movement_checks import check_amount
from guarantees.margin.rules.exposure import Positions
from guarantees.models import Call, Charge, Default, Layer

CONCEPT = Call.Concept.GENERAL_CALL


def charges_of(default: Default) -> QuerySet[Charge]:
    return Charge.objects.filter(key__startswith=f"{default.key}/", concept=CONCEPT).select_related("agent")


def resources(default: Default | None, capital: int) -> Resources:
    """The layer of the general call: what each agent was called for, as far as the capital holds it."""
    charges = charges_of(default).order_by("id") if default and not default.applied_at else ()
    called = {Account(charge.agent.code, Kind.CONTRIBUTIONS): charge.amount for charge in charges}
    available = equal_parts(capital, called)
    return Resources(Layer.GENERAL_CALL, {account: available[account] for account in called}, equally=True)


def shares_of(day: date, amount: int) -> dict[Agent, int]:
    """What a general call of that much would ask of each clearing agent that is not in default."""
    members = Agent.objects.members_on(day).clearing()
    agents = {
        agent.code: agent for agent in members.exclude(pk__in=suspended_agents(Suspension.Kind.DEFINITIVE))
    }
    shares = share_out(amount, dict.fromkeys(agents, 1)) if agents else {}
    return {agent: shares[code] for code, agent in agents.items()}


@locked
def order_general_call(
    stamp: Stamp, default: Default, amount: int, minute: str, positions: Positions
) -> None:
    """Charge the clearing agents equally. What their cash excess lacks is called like a restitution."""
    check_amount(CASH, amount)
    default.refresh_from_db()
    if not minute.strip():
        raise Refusal("reason_required", _("Name the board's resolution."))
    if default.applied_at or default.general_call_minute or default.suspension.annulled:
        message = _("A default has one general call, and it comes before the waterfall.")
        raise Refusal("general_call_closed", message)
    if not default.agent.clears:
        message = _("A general call is only for the default of a clearing agent (article 451).")
        raise Refusal("answered_for", message)
    if not (shares := shares_of(stamp.day, amount)):
        raise Refusal("nobody_to_call", _("No clearing agent is left to call."))
    default.general_call_minute = minute
    default.save()
    raise_charges(
        stamp,
        [
            NewCharge(f"{default.key}/{agent.code}", CONCEPT, agent, CAPITAL, part)
            for agent, part in shares.items()
        ],
    )
    due, _final = terms_at(stamp).deadlines(Call.Concept.RESTITUTION, closing=False, due_at=None)
    collect(stamp, CONCEPT, positions, due)
    audit.record(
        stamp, "default.general_call", default, agent=default.agent.code, amount=amount, minute=minute
    )


def cut_to(stamp: Stamp, default: Default, used: Sequence[Allocation]) -> None:
    """Cut the general call to what the waterfall used, and refund whoever has paid more than that."""
    parts, refunds = {part.account.owner: part.amount for part in used}, []
    for charge in charges_of(default).order_by("id"):
        part, contributions = parts.get(charge.agent.code, 0), Account(charge.agent.code, Kind.CONTRIBUTIONS)
        charge.amount = max(part, charge.paid)
        charge.save(update_fields=["amount"])
        refunds.append(
            NewDebt(charge.key, CONCEPT, charge.agent, CAPITAL, contributions, charge.amount - part)
        )
    if refunds:
        CallBook(stamp).save()
        owe(stamp, refunds)
