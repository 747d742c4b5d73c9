"""Drawing on the funds and the capital for a default, and paying them back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import audit, clock, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from ccvportal.ledger.references import require_unused
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.call_book import CallBook, call_restitution
from guarantees.clearing_fund import general_calls
from guarantees.clearing_fund.direction import require_direction
from guarantees.clearing_fund.rules import Allocation, Resources, meet, pay_back, total_of
from guarantees.collateral.holdings import Holdings
from guarantees.collateral.movement_checks import check_amount
from guarantees.margin.valuation import Valuation
from guarantees.models import Default, Draw, Fund, Layer
from guarantees.models.clearing_fund import OWN_LAYERS, drawn_account, stored_kind

Reason = Draw.Reason
MESSAGES = {
    Reason.LOSS: gettext_noop("%(amount)s of yours went to meet the default of %(agent)s. %(layer)s."),
    Reason.RECOVERY: gettext_noop("%(amount)s was recovered for you from the default of %(agent)s."),
    Reason.ADVANCE: gettext_noop("%(amount)s of yours was advanced for the default of %(agent)s (454)."),
    Reason.RESTORED: gettext_noop("The %(amount)s advanced for the default of %(agent)s is restored to you."),
}


def layer_order(day: date) -> tuple[Layer, ...]:
    return tuple(map(Layer, parameters_on(day).value("waterfall_order")))


def _net(default: Default | None, reasons: Sequence[Draw.Reason]) -> list[Allocation]:
    rows = default.draws.filter(reason__in=reasons) if default else Draw.objects.none()
    sums = rows.values_list("layer", "owner", "kind").annotate(sum=Sum("amount"))
    return sorted(
        Allocation(layer, drawn_account(layer, owner, kind), net) for layer, owner, kind, net in sums if net
    )


def borne(default: Default | None) -> list[Allocation]:
    """What each account has lost to the default and not recovered."""
    return _net(default, Draw.LASTING)


def advanced(default: Default | None) -> list[Allocation]:
    """What each account has advanced to the default and not had restored."""
    return _net(default, Draw.PASSING)


@article("456.I", "456.II", "457")
def mutualised_among(day: date, defaulter: Agent, default: Default | None) -> list[Agent]:
    """The clearing agents whose shares of the clearing fund can be mutualised for this default.

    The fund is mutualised once for each default, so after that there are none, even if they have restored
    their shares. Another defaulter's share is kept for its own loss, and an applicant's is not yet at stake.
    """
    if default and default.draws.filter(reason=Reason.LOSS, layer=Layer.MUTUAL).exists():
        return []
    defaulters = {defaulter.pk, *suspended_agents(Suspension.Kind.DEFINITIVE)}
    return list(Agent.objects.members_on(day).clearing().exclude(pk__in=defaulters))


@article("455")
def resources(
    day: date,
    own: Sequence[Agent],
    default: Default | None,
    coming: Mapping[Account, int] | None = None,
    at: datetime | None = None,
) -> list[Resources]:
    """The layers of the waterfall, in order, with what each has.

    ``own`` is the defaulter, followed by its non-clearing agents that caused the default. ``coming`` is cash
    to count as if it were already in those accounts. The others' securities are at their marks ``at`` that
    moment, by default now; the defaulter's count only once they are sold (453).
    """
    holdings, coming = Holdings(Valuation(at or clock.now())), dict(coming or {})
    capital = balance(CAPITAL) + coming.pop(CAPITAL, 0)
    for account, amount in coming.items():
        holdings.add(account, CASH, amount)
    called = general_calls.resources(default, capital)

    def cash_of(agents: Iterable[Agent], fund: Fund) -> dict[Account, int]:
        accounts = [fund.account(agent.code) for agent in agents]
        return {account: holdings.collateral(account).cash for account in accounts}

    shares = cash_of(mutualised_among(day, own[0], default), Fund.CLEARING_FUND)
    securities = {share: max(0, holdings.collateral(share).counted_securities) for share in shares}
    layers = [
        Resources(Layer.CONTRIBUTIONS, cash_of(own, Fund.CONTRIBUTIONS)),
        Resources(Layer.CLEARING_FUND, cash_of(own[:1], Fund.CLEARING_FUND)),
        Resources(Layer.MUTUAL, shares, equally=True, securities=securities),
        called,
        Resources(Layer.CAPITAL, {CAPITAL: capital - called.total}),
    ]
    if not own[0].clears:
        # Its clearing agents answer for the rest, so nobody else's resources are opened (article 451).
        return [each for each in layers if each.layer == Layer.CONTRIBUTIONS]
    order = layer_order(day)
    return sorted(layers, key=lambda each: order.index(each.layer))


def _ledger_account(part: Allocation, *, back: bool) -> Account:
    """The ledger account that gives an allocation, or gets it ``back``.

    A general call is drawn from the capital, where it was paid, and goes back to the agent's contributions.
    """
    if part.layer != Layer.GENERAL_CALL:
        return part.account
    return Account(part.account.owner, Kind.CONTRIBUTIONS) if back else CAPITAL


@article("457")
def record(
    stamp: Stamp, default: Default, reason: Reason, parts: Sequence[Allocation], box: Account
) -> list[Move]:
    """Store the allocations as draws, tell their owners, and return the moves for the caller to post.

    ``box`` is the account that receives what is drawn, or that pays what is given back.
    """
    sign = 1 if reason in (Reason.LOSS, Reason.ADVANCE) else -1
    common = {"default": default, "reason": reason, "at": stamp.at, "date": stamp.day, "author": stamp.actor}
    Draw.objects.bulk_create(
        Draw(
            layer=Layer(layer),
            owner=account.owner,
            kind=stored_kind(layer, account),
            amount=sign * amount,
            **common,
        )
        for layer, account, amount in parts
    )
    notices = []
    for layer, account, amount in parts:
        values: dict[str, Any] = {"amount": money_text(amount), "agent": default.agent}
        values["layer"] = Layer(layer).label
        if account != CAPITAL:
            kind, message = f"default.{reason}", MESSAGES[reason]
            notices += draft(
                stamp, Topic.DEFAULTS, kind, account.owner, message, link=links.MUTUALISATIONS, **values
            )
    publish(notices)
    return [Move(_ledger_account(part, back=sign < 0), box, sign * part.amount) for part in parts]


def call_after_loss(stamp: Stamp, default: Default, parts: Sequence[Allocation]) -> None:
    """After a loss is posted, call the restitutions and cut the general call to what was used of it."""
    agents = Agent.objects.in_bulk(field_name="code")
    mutual = {agents[part.account.owner]: part.amount for part in parts if part.layer == Layer.MUTUAL}
    call_restitution(stamp, mutual)
    if default.applied_at is None:
        general_calls.cut_to(stamp, default, [part for part in parts if part.layer == Layer.GENERAL_CALL])


def require_enough(amount: int, parts: Sequence[Allocation]) -> None:
    if (lacking := amount - total_of(parts)) > 0:
        message = _(
            "The funds and the capital are %(lacking)s short. Sell collateral, "
            "have the board order a general call, or add to the capital."
        )
        raise Refusal("resources_exhausted", message % {"lacking": money_text(lacking)})


def lenders(stamp: Stamp, default: Default, amount: int) -> list[Allocation]:
    """Who would advance that much. Only cash can be lent."""
    layers = resources(stamp.day, [default.agent, *default.causers.all()], default, at=stamp.at)
    return meet(amount, [replace(each, securities={}) for each in layers if each.layer != Layer.GENERAL_CALL])


@article("454")
@locked
def advance_cash(stamp: Stamp, default: Default, amount: int) -> list[Allocation]:
    """Lend cash to the defaulter's settlement account, in the waterfall's order."""
    check_amount(CASH, amount)
    default.refresh_from_db()
    if default.state == Default.State.CLOSED or not default.agent.clears or default.suspension.annulled:
        raise Refusal("nothing_to_settle", _("This default has no positions for an advance to settle."))
    require_direction(stamp.day, default)
    parts = lenders(stamp, default, amount)
    require_enough(amount, parts)
    settlement = Account(default.agent.code, Kind.SETTLEMENT)
    post(
        stamp,
        "default_advance",
        record(stamp, default, Reason.ADVANCE, parts, settlement),
        reference=default.key,
    )
    audit.record(stamp, "default.advance", default, agent=default.agent.code, amount=amount)
    return parts


def borne_by_others(default: Default | None) -> list[Allocation]:
    return [part for part in borne(default) if part.layer not in OWN_LAYERS]


def repaid_by(day: date, default: Default, amount: int) -> list[Allocation]:
    """Whom a recovery of that much would repay. The defaulter's own layers come last."""
    order = [*OWN_LAYERS, *(layer for layer in layer_order(day) if layer not in OWN_LAYERS)]
    return pay_back(amount, borne(default), order)


def recovery_moves(default: Default, amount: int, parts: Sequence[Allocation], source: Account) -> list[Move]:
    """The moves that repay those parts of a recovery, and leave the rest with the defaulter."""
    rest = Move(source, Account(default.agent.code, Kind.CONTRIBUTIONS), amount - total_of(parts))
    return [*(Move(source, _ledger_account(part, back=True), part.amount) for part in parts), rest]


def repay(
    stamp: Stamp, default: Default, amount: int, source: Account, reference: str = ""
) -> list[Allocation]:
    """Repay those who bore the loss, last first. The rest is the defaulter's. The caller holds the lock."""
    parts = repaid_by(stamp.day, default, amount)
    record(stamp, default, Reason.RECOVERY, parts, source)
    posting = post(
        stamp,
        "default_recovery",
        recovery_moves(default, amount, parts, source),
        reference=reference or default.key,
    )
    expect(stamp, posting, Cause.RECOVERY, sender=default.agent, reference=reference)
    book, ids = CallBook(stamp), dict(Agent.objects.values_list("code", "id"))
    for layer, account, paid in parts:
        if layer == Layer.MUTUAL:
            book.credit_clearing_fund(ids[account.owner], paid)
        elif layer == Layer.GENERAL_CALL:
            book.credit_contributions(ids[account.owner], paid)
    book.save()
    return parts


@locked
def record_recovery(
    stamp: Stamp, default: Default, amount: int, reference: str, *, unique: bool = False
) -> list[Allocation]:
    """Repay those who bore the loss with cash that has come from the defaulter or its liquidation.

    A ``unique`` reference is a bank's, and is booked once. Any other is a label, which may repeat.
    """
    check_amount(CASH, amount)
    if not borne(default):
        raise Refusal("nothing_to_recover", _("Nobody bears any loss from this default."))
    if unique:
        require_unused(reference, "default_recovery")
    audit.record(
        stamp, "default.recover", default, agent=default.agent.code, amount=amount, reference=reference
    )
    return repay(stamp, default, amount, OUTSIDE, reference)
