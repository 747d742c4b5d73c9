"""Finding trade sides by their state, which is worked out from their runs and is not stored."""

from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from ccvportal.portal.trades.sides import HELD, TradeSide
from settlement.models import Movement, Run
from settlement.positions.for_margin import determined_to
from settlement.trades.detours import UNREGISTERED
from settlement.trades.states import Progress
from settlement.words import Blame, Outcome, Side

NOT_REGISTERED = "unregistered"
STATES = dict(
    [(NOT_REGISTERED, _("Not registered yet")), *Progress.choices, (HELD, _("Held")), *Blame.choices]
)
OUTCOMES: dict[str, Outcome] = {
    Progress.SETTLED: Outcome.SETTLED,
    Progress.CASH_SETTLED: Outcome.CASH_SETTLED,
}


def may_be_in(state: str | None, side: Side) -> Q:
    """Every trade whose side is in that state, and those that only share a run with one."""
    if not state:
        return Q()
    if state == NOT_REGISTERED:
        return Q(pk__gt=determined_to(), detour=None) | Q(detour__status__in=UNREGISTERED)
    owner = "seller" if side == Side.SELL else "buyer"
    account = Coalesce(OuterRef(f"detour__{owner}"), OuterRef(owner))
    runs = Run.objects.filter(batch=OuterRef("batch"), account=account, security=OuterRef("security"))
    not_netted = Q(pk__gt=F("batch__netted_to")) | Q(detour__passed=False)
    if state == Progress.NETTED:
        return Q(Exists(runs.filter(used__gt=0)))
    runs = runs.filter(side=side)
    if state in OUTCOMES:
        return Q(
            Exists(runs.filter(Exists(Movement.objects.filter(run=OuterRef("pk"), kind=OUTCOMES[state]))))
        )
    if state == HELD:
        return Q(detour__held__gt=0) | Q(Exists(runs.filter(held__gt=0)))
    if state == Progress.PENDING:
        return not_netted | Q(Exists(runs.open()))
    return Q(Exists(runs.open().filter(role=state)))


def is_in(state: str | None, side: TradeSide) -> bool:
    """Whether a side is in that state. A held, late or affected side also counts as pending."""
    if state == NOT_REGISTERED:
        return side.is_unregistered
    if state == HELD:
        return side.state.held > 0
    return not state or state in (side.standing, side.state.progress)
