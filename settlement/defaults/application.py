"""Applying the waterfall to a defaulter's loss."""

from collections import Counter

from django.db.models import F
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, money_text
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import leaving, send_out
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move, post
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import unpaid_charges
from guarantees.clearing_fund import share_advances, waterfall
from guarantees.clearing_fund.direction import require_direction
from guarantees.clearing_fund.rules import meet, total_of
from guarantees.models import Call, Default, Draw
from guarantees.models.clearing_fund import OWN_LAYERS
from settlement.defaults import broker
from settlement.defaults.close_outs import answered_for
from settlement.defaults.estate import Estate, Plan
from settlement.defaults.takeover import require_standing
from settlement.defaults.unsettled import registered
from settlement.models import CashBalance, CloseOut, Run
from settlement.words import Blame, Shortage


@article("451")
def pays_from_own_contributions(estate: Estate, plan: Plan) -> bool:
    """Whether a non-clearing agent's waterfall has anything to do. Its open positions keep their margin."""
    own = list(estate.agent.position_accounts.values_list("pk", flat=True))
    return bool(plan.parts or estate.executions) and not registered(own)


def check_applicable(default: Default, estate: Estate, plan: Plan) -> None:
    """Refuse if positions are still open, there is nothing to meet, or the resources fall short."""
    if still_open := estate.not_closed_out:
        listed = ", ".join(f"{row.security} {row.to_trade:+,}" for row in still_open[:10])
        message = _(
            "The positions are not closed out. The broker must still buy (+) or sell (-): %(listed)s."
        )
        raise Refusal("not_closed_out", message % {"listed": listed})
    if default.applied_at and not estate.has_more_to_meet:
        raise Refusal("already_applied", _("The waterfall has been applied, and no new loss has arisen."))
    if not default.agent.clears:
        if not pays_from_own_contributions(estate, plan):
            raise answered_for(default)
    else:
        waterfall.require_enough(plan.loss.total, plan.parts)
    if lacking := plan.capital_lacks:
        message = _(
            "The capital lacks %(lacking)s to advance what the securities of %(owners)s bear. Sell some of "
            "them, have the board order a general call, or add to the capital."
        )
        owners = ", ".join(share.owner for share in plan.against_securities)
        raise Refusal("capital_cannot_advance", message % {"lacking": money_text(lacking), "owners": owners})


def _execution_moves(estate: Estate, claims: Counter[str]) -> list[Move]:
    """The moves by which the broker pays for what it sold and brings what it bought.

    What the broker is owed in return is added to ``claims``, and it collects that as the positions settle.
    """
    moves, bought = [], Counter[str]()
    for execution in estate.executions:
        if fund := execution.pledged_in:
            moves.append(Move(fund, OUTSIDE, -execution.quantity, execution.security.key))
            moves.append(Move(OUTSIDE, fund, execution.proceeds))
        else:
            bought[execution.security.key] += execution.quantity
            moves.append(Move(OUTSIDE, estate.settlement_account, max(execution.proceeds, 0)))
            claims[CASH] += max(-execution.proceeds, 0)
    for key, shares in bought.items():
        moves.append(Move(OUTSIDE, estate.settlement_account, max(shares - claims[key], 0), key))
        claims[key] = max(claims[key] - shares, 0)
    early = Account(estate.agent.code, Kind.EARLY_DELIVERY)
    return moves + [
        Move(early, estate.settlement_account, shares, key) for key, shares in estate.unlinked.items()
    ]


def _end_lateness(stamp: Stamp, estate: Estate) -> None:
    """End the defaulter's lateness, so that it earns no more penalties and faces no cash settlement.

    The waterfall has provided its cash and shares. Margin cover that it had not paid is not asked for.
    """
    late = Run.objects.open().filter(account__in=estate.accounts, role=Blame.LATE)
    late.filter(cause=Shortage.SHARES).update(cause="")
    late.update(role="", last_day=None)
    CashBalance.objects.filter(account__in=estate.accounts, role=Blame.LATE).update(role="", last_day=None)
    unpaid_charges(Call.Concept.COVER).filter(agent=estate.agent, answers_for=None).update(amount=F("paid"))
    CallBook(stamp).save()


def _repay_others(stamp: Stamp, default: Default, estate: Estate) -> None:
    """Repay those who bore the loss with the defaulter's collateral that was sold afterwards."""
    layers = [
        each for each in waterfall.resources(stamp.day, estate.own, default) if each.layer in OWN_LAYERS
    ]
    if parts := meet(total_of(waterfall.borne_by_others(default)), layers):
        moves = waterfall.record(stamp, default, Draw.Reason.LOSS, parts, estate.settlement_account)
        post(stamp, "waterfall", moves, reference=default.key)
        waterfall.repay(stamp, default, total_of(parts), estate.settlement_account)


@article("451", "452", "454")
@locked
def apply_waterfall(stamp: Stamp, default: Default, expected_loss: int | None = None) -> Plan:
    """Meet the defaulter's loss. A later loss may be met too, but other agents share only in one (456.I).

    ``expected_loss`` is the figure, in centavos, that somebody approved. Any other loss is refused.
    """
    require_standing(default)
    require_direction(stamp.day, default)
    estate = Estate.of(stamp.day, default, stamp.at)
    plan, claims = estate.plan, estate.claims.copy()
    check_applicable(default, estate, plan)
    loss = plan.to_meet
    if expected_loss is not None and loss != expected_loss:
        message = _("The loss is now %(loss)s. Look at the waterfall again, and ask for that figure.")
        raise Refusal("loss_changed", message % {"loss": money_text(loss)})
    moves = _execution_moves(estate, claims)
    moves += waterfall.record(
        stamp, default, Draw.Reason.RESTORED, estate.advanced, estate.settlement_account
    )
    moves += share_advances.advance(stamp, default, plan.against_securities)
    moves += waterfall.record(stamp, default, Draw.Reason.LOSS, plan.parts, estate.settlement_account)
    cash = estate.held[CASH] + sum(
        move.amount for move in moves if (move.target, move.asset) == (estate.settlement_account, CASH)
    )
    # Advances are restored now. Where the sales that pay for them have not settled, the broker lends the gap.
    moves.append(Move(OUTSIDE, estate.settlement_account, max(-cash, 0)))
    claims[CASH] += max(-cash, 0)
    sold = leaving(Instructed.COLLATERAL_SALE, moves, cause=default.key)
    expect(stamp, send_out(stamp, "waterfall", sold, reference=default.key), Cause.BROKER)
    broker.store_claims(default, claims)
    default.close_outs.filter(state=CloseOut.State.RECORDED).update(state=CloseOut.State.APPLIED)
    waterfall.call_after_loss(stamp, default, plan.parts)
    if default.applied_at:
        _repay_others(stamp, default, estate)
    default.state, default.applied_at = Default.State.SETTLING, default.applied_at or stamp.at
    default.save()
    _end_lateness(stamp, estate)
    broker.collect(stamp, default)
    drawn = [[part.layer, part.account.owner, part.amount] for part in plan.parts]
    audit.record(
        stamp, "default.waterfall", default, agent=default.agent.code, loss=plan.loss.total, drawn=drawn
    )
    message = gettext_noop("The waterfall has met a loss of %(loss)s in the default of %(agent)s.")
    values = {"loss": money_text(loss - plan.uncovered), "agent": default.agent}
    to = (*STAFF, Role.DIRECTOR_GENERAL, Role.AUTHORITY)
    notify(
        stamp,
        Topic.DEFAULTS,
        "default.applied",
        to,
        message,
        link=links.DEFAULT.format(default.folio),
        **values,
    )
    return plan
