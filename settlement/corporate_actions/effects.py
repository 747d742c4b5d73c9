"""What a corporate action has done so far."""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction

from django.db.models import QuerySet

from ccvportal.agents.roster import Roster
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance
from ccvportal.market.models import Security
from settlement.models import CorporateAction, Entitlement, Restatement, Run
from settlement.positions.for_margin import GONE, open_positions
from settlement.words import Side

# A trade, its side and, if a lender waits in the buyer's place, the lender's account.
SideKey = tuple[int, Side, int | None]


def signed(side: str, count: int) -> int:
    """Shares as an account receives them. Its cash goes the other way."""
    return -count if side == Side.SELL else count


def summed(entitlements: QuerySet[Entitlement]) -> list[Entitlement]:
    """One row for each action, agent and place. They are to be read, and not saved."""
    found: dict[tuple[int, int, int | None, str], Entitlement] = {}
    for row in entitlements.select_related("action__security", "agent").order_by("id"):
        first = found.setdefault((row.action_id, row.agent_id, row.account_id, row.place), row)
        for name in ("shares", "shares_after", "amount") if first is not row else ():
            if (more := getattr(row, name)) is not None:
                setattr(first, name, (getattr(first, name) or 0) + more)
    return list(found.values())


def restated_sides(rows: QuerySet[Restatement]) -> dict[SideKey, Restatement]:
    """The last word of one split on each side among these rows."""
    return {
        (row.trade_id, Side(row.side), row.account_id if row.loan else None): row
        for row in rows.order_by("id")
    }


def holders(day: date, security: Security) -> list[tuple[str, str, int]]:
    """Each agent's code with the side and shares of its open net, and with each account that holds any."""
    roster, positions, nets = Roster(day), open_positions(), Counter[str]()
    for account, traded, shares, _amount in (positions.ordinary + positions.late).columns.T.tolist():
        nets[roster.trader(account).code] += shares if traded == security.pk else 0
    # Margin leaves out lent shares, but their lender awaits them like a buyer.
    for run in Run.objects.open().filter(security=security, loan=True).defer("lots"):
        nets[roster.trader(run.account_id).code] += run.quantity - run.used
    held = Balance.objects.filter(asset=security.key, amount__gt=0).exclude(kind=Kind.OUTSIDE)
    sides = [(code, str(Side.BUY if net > 0 else Side.SELL), abs(net)) for code, net in nets.items() if net]
    return sorted([*sides, *held.values_list("owner", "kind", "amount")])


def fractions_left(action: CorporateAction) -> dict[int, Fraction]:
    """The part of a share that a split's rounding took from each position account, or if negative gave it."""
    left: dict[int, Fraction] = defaultdict(Fraction)
    for row in action.entitlements.exclude(shares_after=None):
        if row.account_id:
            left[row.account_id] += signed(row.place, row.shares) * action.ratio
            left[row.account_id] -= signed(row.place, row.shares_after or 0)
    for gone in restated_sides(action.restatements.filter(trade__detour__status__in=GONE)).values():
        left[gone.account_id] -= fraction_of(gone, action.ratio)
    return left


def fraction_of(row: Restatement, ratio: Fraction) -> Fraction:
    return signed(row.side, row.shares) * ratio - signed(row.side, row.shares_after)
