"""A split restates shares and leaves amounts alone."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from ccvportal.common import audit, facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.ledger.models import Transfer
from ccvportal.market.models import Security, Split
from ccvportal.market.prices import PastPricesChanged
from ccvportal.rulebook.parameters import parameters_on
from settlement.corporate_actions.effects import fraction_of, fractions_left, restated_sides
from settlement.corporate_actions.held_shares import HELD_KINDS as HELD_KINDS
from settlement.corporate_actions.held_shares import HeldSharesSplit
from settlement.corporate_actions.open_shares import OpenSharesSplit, unnetted
from settlement.corporate_actions.payments import pay_fractions
from settlement.corporate_actions.reversal import CONCEPT as REVERSAL
from settlement.models import CorporateAction, Movement, Run
from settlement.trades.intake import EarlierTradesArrived
from settlement.words import Outcome, Side


@dataclass(frozen=True)
class SplitCaughtUp(Fact):
    """A split was applied after its opening, so a determination may have paired old shares and new prices."""

    action: CorporateAction


def moved_since_opening(security: Security, day: date) -> bool:
    """Whether shares came, went or met that day's trades. Old ones can then no longer be told from new."""
    opening = parameters_on(day).instant("opening_time")
    posted = Transfer.objects.filter(asset=security.key, posting__date=day, posting__at__gte=opening)
    ended = Q(kind__in=[Outcome.SETTLED, Outcome.CASH_SETTLED])
    return (
        posted.exclude(posting__concept__in=["split", REVERSAL]).exists()
        or Movement.objects.filter(ended, date=day, security=security).exists()
        or Run.objects.filter(security=security, batch__trade_date=day).exists()
    )


def adjust_prices(action: CorporateAction) -> None:
    """Record the split for marks, histories and quotes, which adjust earlier prices as they read them."""
    terms = {"new": action.new, "old": action.old, "effective_on": action.effective_on}
    Split.objects.create(security=action.security, **terms)


def prices_restated(stamp: Stamp, action: CorporateAction) -> PastPricesChanged:
    return PastPricesChanged(stamp, frozenset([action.security_id]), action.effective_on)


@article("376")
def apply_split(stamp: Stamp, action: CorporateAction) -> None:
    """Restate the security's shares wherever they are open or held. The caller holds the lock."""
    positions, held = OpenSharesSplit(stamp, action), HeldSharesSplit(stamp, action)
    positions.restate(positions.book.runs, list(unnetted(action)))
    positions.record()
    held.withdrawals()
    held.deposits()
    held.suspense()
    held.balances()
    held.loans(positions.lent)
    held.close_outs()
    held.redemption_price()
    held.post_with(positions.moves)
    held.early_deliveries()
    adjust_prices(action)
    facts.record(prices_restated(stamp, action))
    if action.fraction_price:
        pay_fractions(stamp, action, action.fraction_price)


def apply_historical_split(stamp: Stamp, action: CorporateAction) -> None:
    """A split from before the portal's books reaches prices, and any earlier trade that is still to net."""
    if detours := list(unnetted(action)):
        positions = OpenSharesSplit(stamp, action)
        positions.restate([], detours)
        positions.record()
    adjust_prices(action)
    facts.record(prices_restated(stamp, action))


def _restate_late(arrived: EarlierTradesArrived, action: CorporateAction, *, is_latest: bool) -> None:
    ids = (arrived.first, arrived.last)
    waiting = unnetted(action, Q(id__range=ids))
    if not (detours := list(waiting.filter(trade__id__range=ids))):
        return
    # Trades may arrive one by one, so those that came late before are rounded again with these.
    plain = waiting.filter(held=0, early="", restated_purchase=None) if is_latest else waiting.none()
    earlier = restated_sides(action.restatements.filter(late=True, trade__in=plain.values("pk")))
    carried = fractions_left(action)
    for row in earlier.values():
        carried[row.account_id] -= fraction_of(row, action.ratio)
    again = list(plain.filter(pk__in=action.restatements.filter(late=True).values("trade")))
    for detour in again:
        shares = earlier[detour.pk, Side.SELL, None].shares
        detour.restate(shares, shares)
    positions = OpenSharesSplit(arrived.stamp, action, late=True)
    positions.restate([], again + detours, carried)
    positions.record(earlier)
    audit.record(arrived.stamp, "corporate_action.late_trades", action, trades=len(detours))


@article("376")
def restate_arrivals(arrived: EarlierTradesArrived) -> None:
    """Put trades that have just arrived through each split that has been applied since they were made."""
    splits = CorporateAction.objects.filter(
        kind=CorporateAction.Kind.SPLIT,
        state=CorporateAction.State.APPLIED,
        effective_on__gt=arrived.made_from,
    )
    in_order = list(splits.order_by("effective_on"))
    latest = {action.security_id: action for action in in_order}
    for action in in_order:
        _restate_late(arrived, action, is_latest=latest[action.security_id] == action)
