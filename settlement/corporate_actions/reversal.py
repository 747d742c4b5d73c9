"""Reversing a split or a dividend that was applied by mistake, and saying why one no longer can be."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.apps import apps
from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import facts
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.money import asset_text
from ccvportal.common.words import by_count
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.remedies import restate
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Transfer
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Split
from ccvportal.market.prices import PastPricesChanged
from settlement.corporate_actions.effects import restated_sides, summed
from settlement.corporate_actions.held_shares import ADVICE, INSTRUCTION, link_again
from settlement.corporate_actions.payments import cash_moves, pay
from settlement.corporate_actions.unwinding import restore_open_shares
from settlement.cycles.rules.lots import unpack
from settlement.models import CorporateAction, Detour, Entitlement, Movement, RestatedRecord, Run
from settlement.words import Outcome, Side

CONCEPT = "corporate_action_reversal"
State = CorporateAction.State
# The records behind which shares have moved if they have changed. Any other that has changed is left alone.
MOVED_ON = {
    "guarantees.withdrawal": gettext_lazy("Withdrawal %(folio)s has gone ahead in new shares."),
    INSTRUCTION: gettext_lazy(
        "Shares that were in transit have been delivered, or have come back, as new ones."
    ),
    ADVICE: gettext_lazy("Advice %(folio)s has left suspense in new shares."),
    "settlement.closeout": gettext_lazy(
        "The broker's execution %(folio)s was applied or voided in new shares."
    ),
    "settlement.brokerclaim": gettext_lazy("What a defaulter owes the broker has changed since."),
}


@dataclass(frozen=True)
class ActionReversed(Fact):
    """Shares, prices or collateral are no longer what the last determination saw."""

    action: CorporateAction


def cash_back(action: CorporateAction) -> list[Entitlement]:
    """The opposite of all the cash that an action paid. The rows are not to be saved."""
    rights = [right for right in summed(action.entitlements.all()) if right.amount]
    for right in rights:
        right.amount = -(right.amount or 0)
    return rights


def _follow_early_deliveries(action: CorporateAction, changes: Counter[Account]) -> None:
    """Early deliveries that have gone on to a settlement account must have taken their old shares there."""
    sales = Detour.objects.filter(
        early=Detour.Early.MOVED,
        trade__security=action.security_id,
        trade__batch__due__gte=action.effective_on,
    )
    rows = restated_sides(action.restatements.filter(side=Side.SELL, trade__in=sales.values("pk")))
    owed: Counter[tuple[str, str]] = Counter()
    roster = Roster(action.effective_on)
    for sale in sales.select_related("trade").order_by("pk"):
        row = rows.get((sale.pk, Side.SELL, None))
        owed[roster.trader(sale.seller_id).code, roster.settler(sale.seller_id).code] += (
            row.shares if row else sale.shares
        )
    moved = Transfer.objects.filter(
        posting__concept="early_delivery", posting__at__gte=action.applied_at, asset=action.security.key
    )
    for seller, settler, shares in moved.values_list("source_owner", "target_owner", "amount"):
        owed[seller, settler] -= shares if (seller, settler) in owed else 0
    for (seller, settler), shares in owed.items():
        source = Account(seller, Kind.EARLY_DELIVERY)
        following = min(shares, max(0, balance(source, action.security.key) + changes[source]))
        changes[source] -= following
        changes[Account(settler, Kind.SETTLEMENT)] += following


def shares_back(action: CorporateAction) -> list[Move]:
    """The opposite of what a split posted."""
    changes: Counter[Account] = Counter()
    for row in Transfer.objects.filter(posting__key=action.key, asset=action.security.key).order_by("id"):
        changes[Account(row.source_owner, Kind(row.source_kind))] += row.amount
        changes[Account(row.target_owner, Kind(row.target_kind))] -= row.amount
    changes.pop(OUTSIDE, None)
    if action.applied_at and action.restatements.exists():
        _follow_early_deliveries(action, changes)
    return [
        Move(OUTSIDE, account, shares, action.security.key) for account, shares in changes.items() if shares
    ]


def _as_left(record: RestatedRecord) -> QuerySet[Any]:
    return apps.get_model(record.model)._default_manager.filter(pk=record.row, **record.after)


def _balance_obstacles(moves: list[Move]) -> Iterator[str]:
    message = _("%(account)s of %(owner)s holds %(has)s, and would have to give back %(needs)s.")
    for _source, account, amount, asset in moves:
        if (has := balance(account, asset)) + amount < 0:
            figures = {"has": asset_text(asset, has), "needs": asset_text(asset, -amount)}
            yield message % {"account": account.kind.label, "owner": account.owner, **figures}


def _gone_since(kind: Outcome, shares: int) -> str:
    messages = {
        Outcome.SETTLED: by_count(
            shares,
            _("1 restated share of %(agent)s has settled since."),
            _("%(shares)s restated shares of %(agent)s have settled since."),
        ),
        Outcome.CASH_SETTLED: by_count(
            shares,
            _("1 restated share of %(agent)s has been settled in cash since."),
            _("%(shares)s restated shares of %(agent)s have been settled in cash since."),
        ),
        Outcome.OFFSET: by_count(
            shares,
            _("1 restated share of %(agent)s has been netted against later trades."),
            _("%(shares)s restated shares of %(agent)s have been netted against later trades."),
        ),
    }
    return messages[kind]


def _position_obstacles(action: CorporateAction, roster: Roster) -> Iterator[str]:
    runs = Run.objects.filter(security=action.security_id, batch__trade_date__lt=action.effective_on)
    since = Movement.objects.filter(run__in=runs, at__gte=action.applied_at or action.announced_at)
    kinds = (Outcome.SETTLED, Outcome.CASH_SETTLED, Outcome.OFFSET)
    sums = since.filter(kind__in=kinds).values_list("kind", "account", "run__side").annotate(Sum("quantity"))
    found: Counter[tuple[Outcome, int]] = Counter()
    for kind, account, _side, shares in sums.order_by("kind", "account"):
        # Old shares that were offset against each other cancel out, and can be offset again.
        found[Outcome(kind), account] += shares if kind == Outcome.OFFSET else abs(shares)
    for (kind, account), shares in found.items():
        if shares:
            message = _gone_since(kind, abs(shares))
            yield message % {"shares": f"{abs(shares):,}", "agent": roster.trader(account)}
    if Transfer.objects.filter(posting__key=action.key, source_kind=Kind.LOAN_COLLATERAL).exists():
        yield _("The split left a loan with no shares, and its collateral went to the lender.")
    if not _restated_all_that_is_open(action, runs):
        yield _("Some earlier trades had been netted without being restated.")


def _restated_all_that_is_open(action: CorporateAction, runs: QuerySet[Run]) -> bool:
    """A split from before the portal's books, or of release 1.0.0, may have left some runs alone."""
    trades = set(action.restatements.values_list("trade", flat=True))
    lots = runs.filter(is_open=True).values_list("lots", flat=True)
    return all(trades.issuperset(unpack(data)["trade"].tolist()) for data in lots)


def _split_obstacles(action: CorporateAction, roster: Roster) -> Iterator[str]:
    if not (action.entitlements.exists() or action.records.exists()):
        return
    if not action.applied_at:
        yield _("It was applied by a release that did not keep what each trade had been.")
        return
    others = action.security.corporate_actions.order_by("folio")
    later_splits = Q(kind=CorporateAction.Kind.SPLIT, effective_on__gt=action.effective_on)
    for other in others.filter(
        later_splits | Q(record_date__gte=action.effective_on), state__in=[State.RECORDED, State.APPLIED]
    ):
        yield _("Corporate action %(folio)s went by the new shares. Undo that one first.") % {"folio": other}
    if action.restatements.exists():
        yield from _position_obstacles(action, roster)
    records = list(action.records.filter(model__in=MOVED_ON).order_by("id"))
    # A withdrawal that has ended says so itself, and its instruction need not repeat it.
    withdrawals = Instruction.objects.filter(kind=Instructed.WITHDRAWAL, asset=action.security.key)
    said = set(withdrawals.exclude(ended_at=None).values_list("pk", flat=True))
    for record in records:
        if not (_as_left(record).exists() or (record.model == INSTRUCTION and record.row in said)):
            yield MOVED_ON[record.model] % {"folio": record.row}


def obstacles(day: date, action: CorporateAction) -> list[str]:
    """Each reason why an applied action cannot be reversed now. They name agents, so they are for staff."""
    roster, rights = Roster(day), cash_back(action)
    found = list(_split_obstacles(action, roster)) if action.kind == CorporateAction.Kind.SPLIT else []
    found += _balance_obstacles([*shares_back(action), *cash_moves(rights)])
    defaulters = suspended_agents(Suspension.Kind.DEFINITIVE)
    for agent in dict.fromkeys(right.agent for right in rights):
        if agent.pk in defaulters or not roster.is_member(agent):
            message = _(
                "%(agent)s paid or collected cash, and has since left or been suspended definitively."
            )
            found.append(message % {"agent": agent})
    return found


def undo(stamp: Stamp, action: CorporateAction) -> None:
    """Undo an action that has no obstacles, by new postings. The caller holds the lock."""
    key, rights = f"{action.key}/reversal", cash_back(action)
    if action.kind == CorporateAction.Kind.SPLIT:
        posting = post(stamp, CONCEPT, shares_back(action), key=key, reference=action.security.key)
        expect(stamp, posting, Cause.SPLIT, undoes=True)
        restore_open_shares(stamp, action)
        for record in action.records.all():
            if record.model == INSTRUCTION and "amount" in record.before:
                for row in _as_left(record):
                    restate(stamp, row, record.before["amount"] - row.confirmed - row.returned)
            else:
                _as_left(record).update(**record.before)
        link_again(stamp, action)
        Split.objects.filter(security=action.security_id, effective_on=action.effective_on).delete()
        facts.record(PastPricesChanged(stamp, frozenset([action.security_id]), action.effective_on))
    pay(stamp, action, rights, CONCEPT, f"{key}/cash")
