"""The checks that each corporate action left sales and purchases equal, and each split came out right."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Q, Sum

from ccvportal.common.words import CCV
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer
from ccvportal.market.models import Split
from settlement.corporate_actions.effects import restated_sides, signed, summed
from settlement.corporate_actions.open_shares import SIDES, made_before, waiting_in_old_shares
from settlement.corporate_actions.plausibility import is_historical
from settlement.corporate_actions.rules import is_rounded
from settlement.cycles.rules.lots import cut, unpack
from settlement.models import CorporateAction, Entitlement, Run, Trade
from settlement.trades.detours import plain_unnetted_trades
from settlement.words import Side


def entitlement_faults() -> Iterator[str]:
    sums = {side: Sum("shares_after", filter=Q(place=side), default=0) for side in (Side.SELL, Side.BUY)}
    rows = Entitlement.objects.exclude(account=None).values_list("action")
    for action, sold, bought, cash in rows.annotate(**sums, cash=Sum("amount", default=0)):
        if sold != bought or cash:
            yield f"corporate action {action} treats sales and purchases differently"


def _holding_faults(action: CorporateAction) -> Iterator[str]:
    """Each holding changed in the ledger as its entitlement says, and by the ratio."""
    posted: Counter[tuple[str, str]] = Counter()
    for move in Transfer.objects.filter(posting__key=action.key, asset=action.security.key):
        posted[move.target_owner, move.target_kind] += move.amount
        posted[move.source_owner, move.source_kind] -= move.amount
    for row in summed(action.entitlements.filter(account=None)):
        after, where = row.shares_after or 0, f"the {row.place} account of {row.agent}"
        posted[row.agent.code, row.place] -= after - row.shares
        # Release 1.0.0 rounded each of an agent's withdrawals by itself.
        if not is_rounded(row.shares, after, action.ratio) and row.place not in (
            Kind.OUTGOING,
            Kind.UNDELIVERED,
        ):
            yield f"turned {row.shares} shares into {after} in {where}"
    for (owner, kind), gap in posted.items():
        if gap and owner != CCV:
            yield f"differs by {gap} shares from what was posted to the {kind} account of {owner}"


def _position_faults(action: CorporateAction) -> Iterator[str]:
    """Each account's net is within a share of the ratio, and its entitlements are the sum of its trades."""
    before, after, gaps = Counter[int](), Counter[int](), Counter[tuple[int | None, str]]()
    for row in restated_sides(action.restatements.all()).values():
        gaps[row.account_id, row.side] += row.shares_after
        if not row.late:
            before[row.account_id] += signed(row.side, row.shares)
            after[row.account_id] += signed(row.side, row.shares_after)
        elif not is_rounded(row.shares, row.shares_after, action.ratio):
            yield f"turned the {row.shares} shares of trade {row.trade.key} into {row.shares_after}"
    for account, shares in before.items():
        if not is_rounded(shares, after[account], action.ratio):
            yield f"turned a net of {shares} shares into {after[account]} in position account {account}"
    for right in action.entitlements.exclude(account=None):
        gaps[right.account_id, right.place] -= right.shares_after or 0
    for (owner, side), gap in gaps.items():
        if gap:
            yield f"differs by {gap} shares from its trades, on the {side} side of position account {owner}"


def _unnetted_faults(action: CorporateAction) -> Iterator[str]:
    """Every trade that was made before a security's latest split, and is still to net, is in new shares."""
    waiting = waiting_in_old_shares(action)
    sides = restated_sides(action.restatements.filter(trade__in=waiting.values("pk")))
    wrong = list(plain_unnetted_trades().filter(made_before(action)))
    for detour in waiting:
        rows = [(detour.shares_of(side), sides.get((detour.pk, side, None))) for side in SIDES]
        if any(row is None or row.shares_after != shares for shares, row in rows):
            wrong.append(detour.trade)
    yield from (f"is not what trade {trade.key} now stands at" for trade in wrong)


def _run_faults(action: CorporateAction) -> Iterator[str]:
    """What is open of each netted trade is in the shares that a security's latest split gave it.

    A split leaves amounts alone, so a side whose whole amount is still open must have all its new shares.
    """
    runs = Run.objects.open().filter(security=action.security_id, batch__trade_date__lt=action.effective_on)
    shares, amounts = Counter[tuple[int, str]](), Counter[tuple[int, str]]()
    for side, used, quantity, data in runs.values_list("side", "used", "quantity", "lots"):
        for trade, count, amount in cut(unpack(data), used, quantity)[
            ["trade", "quantity", "amount"]
        ].tolist():
            shares[trade, side] += count
            amounts[trade, side] += amount
    given, worth, merged = Counter[tuple[int, str]](), Counter[tuple[int, str]](), False
    for row in restated_sides(action.restatements.all()).values() if shares else ():
        given[row.trade_id, row.side] += row.shares_after
        worth[row.trade_id, row.side] += row.amount
        # A lot that was left with no shares gave its amount to another.
        merged |= not row.shares_after
    # A split from before the portal's books leaves runs alone.
    strict = not is_historical(action.effective_on, action.effective_on)
    for key, count in shares.items():
        whole = not merged and amounts[key] == worth[key] >= given[key]
        if (key in given or strict) and (count > given[key] or (whole and count < given[key])):
            trade = Trade.objects.get(pk=key[0])
            yield f"gave the {key[1]} side of trade {trade.key} {given[key]} shares, but {count} are open"


def split_faults() -> Iterator[str]:
    """Release 1.0.0 rounded trade by trade and kept no restatements, so its positions are not judged."""
    applied = CorporateAction.objects.filter(
        kind=CorporateAction.Kind.SPLIT, state=CorporateAction.State.APPLIED
    )
    splits = list(applied.select_related("security").order_by("effective_on"))
    latest = {action.security_id: action for action in splits}
    in_prices = set(Split.objects.values_list("security", "effective_on", "new", "old"))
    for action in splits:
        found = list(_holding_faults(action))
        if (action.security_id, action.effective_on, action.new, action.old) not in in_prices:
            found.append("does not adjust the prices")
        if action.applied_at:
            found += _position_faults(action)
            if latest[action.security_id] == action:
                found += [*_unnetted_faults(action), *_run_faults(action)]
        yield from (f"split {action} of {action.security} {fault}" for fault in found)
