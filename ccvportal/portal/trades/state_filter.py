"""Finding trade sides by their state, which is worked out from their runs and is not stored."""

from collections.abc import Collection

import numpy as np
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.market.models import Security
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.sides import HELD, TradeSide
from settlement.models import Detour, Movement, Run
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import Accounts, of_accounts
from settlement.trades.changes import trades_moved_by
from settlement.trades.detours import UNREGISTERED
from settlement.trades.states import Progress, open_lots
from settlement.words import Outcome, Side, Status

NOT_REGISTERED = "unregistered"
STATES = {NOT_REGISTERED: _("Not registered yet"), **wording.PROGRESS, **wording.HOLD, **wording.BLAME}
OUTCOMES: dict[str, list[Outcome]] = {
    Progress.NETTED: [Outcome.OFFSET, Outcome.CROSSED, Outcome.RESTATED],
    Progress.SETTLED: [Outcome.SETTLED],
    Progress.CASH_SETTLED: [Outcome.CASH_SETTLED],
}
# A side of which any share settled is settled, and likewise for a cash settlement.
OUTRANKED_BY: dict[str, list[Outcome]] = {
    Progress.NETTED: [Outcome.CASH_SETTLED, Outcome.SETTLED],
    Progress.SETTLED: [Outcome.CASH_SETTLED],
    Progress.CASH_SETTLED: [],
}


def _open_in(runs: QuerySet[Run]) -> Q:
    """The trades that still have shares in these runs."""
    return Q(pk__in=bulk.among(open_lots(runs).trade.tolist()))


def _left_with_no_shares(side: Side) -> QuerySet[Detour]:
    """The registered sides that a reverse split left with only their cash. They are in no run."""
    none = Q(restated=0)
    if side == Side.BUY:
        none = Q(restated_purchase=0) | none & Q(restated_purchase=None)
    return Detour.objects.filter(none, status=Status.REGISTERED)


def may_be_in(
    state: str | None, side: Side, accounts: Accounts = None, security: Security | None = None
) -> Q:
    """Every trade whose side is in that state. For a state that has ended, also those that share its run."""
    if not state:
        return Q()
    if state == NOT_REGISTERED:
        return Q(pk__gt=determined_to(), detour=None) | Q(detour__status__in=UNREGISTERED)
    if state in OUTCOMES:
        owner = "seller" if side == Side.SELL else "buyer"
        ended = Run.objects.filter(
            Exists(Movement.objects.filter(run=OuterRef("pk"), kind__in=OUTCOMES[state])),
            batch=OuterRef("batch"),
            account=Coalesce(OuterRef(f"detour__{owner}"), OuterRef(owner)),
            security=OuterRef("security"),
            side__in=(side, Side.CROSS),
        )
        if state == Progress.NETTED:
            return Q(Exists(ended)) | Q(Exists(_left_with_no_shares(side).filter(pk=OuterRef("pk"))))
        return Q(Exists(ended))
    runs = of_accounts(Run.objects.filter(Q(security=security) if security else Q(), side=side), accounts)
    if state == HELD:
        held = Q(detour__held__gt=0, detour__passed=False) | _open_in(runs.filter(held__gt=0))
        return held if side == Side.SELL else Q(pk__in=[])
    if state == Progress.PENDING:
        plain = Q(pk__gt=F("batch__netted_to"), pk__lte=determined_to(), detour=None)
        return plain | Q(detour__passed=False, detour__status=Status.REGISTERED) | _open_in(runs)
    return _open_in(runs.filter(role=state))


def ended_as(state: str, side: Side, accounts: Accounts, batches: Collection[int]) -> Integers:
    """These batches' trades whose side ended in that state. It is `SideState.progress`, for many at once."""
    runs = of_accounts(
        Run.objects.filter(side__in=(side, Side.CROSS), batch__in=bulk.among(batches)), accounts
    )

    def moved(*kinds: Outcome) -> Integers:
        return trades_moved_by(Movement.objects.filter(run__in=runs, kind__in=kinds))

    ended = moved(*OUTCOMES[state])
    if state == Progress.NETTED:
        bare = _left_with_no_shares(side).filter(trade__batch__in=bulk.among(batches))
        if accounts is not None:
            bare = bare.filter(**{"seller__in" if side == Side.SELL else "buyer__in": accounts})
        ended = np.union1d(ended, bulk.fetch_integers(bare, "pk")[0])
    if not len(ended):
        return ended
    otherwise = np.concatenate([open_lots(runs).trade, moved(*OUTRANKED_BY[state])])
    return ended[~np.isin(ended, otherwise)]


def is_in(state: str | None, side: TradeSide) -> bool:
    """Whether a side is in that state. A held, late or affected side also counts as pending."""
    if state == NOT_REGISTERED:
        return side.is_unregistered
    if state == HELD:
        return side.state.held > 0
    return not state or state in (side.standing, side.state.progress)
