"""What agents have done and still have open, for fees, the registry and summaries."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Count, Min, Q, Sum

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common import bulk
from settlement.models import Batch, CashBalance, Detour, Fail, Movement, Run, Trade
from settlement.positions.for_margin import GONE, determined_to
from settlement.positions.scope import Accounts, of_accounts
from settlement.trades.detours import plain_unnetted_trades
from settlement.words import Blame, Outcome, Status


class Traded(NamedTuple):
    """How many trades there were, and their centavos."""

    trades: int
    amount: int


def traded(first: date, last: date) -> Traded:
    """The trades made between these dates. A cancelled one does not count, so a corrected one counts once."""
    batches = Batch.objects.filter(trade_date__range=(first, last))
    made = batches.aggregate(count=Sum("trades", default=0), sum=Sum("amount", default=0))
    cancelled = Detour.objects.filter(status=Status.CANCELLED, trade__batch__in=batches).aggregate(
        count=Count("pk"), sum=Sum("trade__amount", default=0)
    )
    return Traded(made["count"] - cancelled["count"], made["sum"] - cancelled["sum"])


def traded_amounts(first: date, last: date) -> dict[int, int]:
    """The centavos of each agent's registered sides between these dates, by the agent's id."""
    trades, determined = Trade.objects.made_between(first, last), determined_to()
    detours = Detour.objects.filter(trade__trade_date__range=(first, last)).exclude(status=Status.CANCELLED)
    amounts: Counter[int] = Counter()
    for side in ("seller", "buyer"):
        plain = trades.filter(detour=None).values_list(f"{side}__agent")
        amounts.update(dict(plain.annotate(sum=Sum("amount", filter=Q(id__lte=determined), default=0))))
        registered = Sum("trade__amount", filter=Q(status=Status.REGISTERED), default=0)
        amounts.update(dict(detours.values_list(f"{side}__agent").annotate(sum=registered)))
    return dict(amounts)


def netted_amount(day: date, last_movement: int, accounts: Accounts = None) -> int:
    """The centavos of the sales and the purchases that netting offset that day, up to that movement."""
    rows = Movement.objects.filter(date=day, kind=Outcome.OFFSET, id__lte=last_movement)
    by_side = of_accounts(rows, accounts).values_list("run__side").annotate(total=Sum("amount"))
    return sum(abs(total) for _side, total in by_side)


def late_obligations(first: date, last: date) -> list[tuple[int, int, int | None, date, date]]:
    """The obligations that were first declared late between these dates.

    Each is an agent, an account, a security (None for cash), a due date and the day of that declaration.
    """
    late = Fail.objects.filter(role=Blame.LATE, date__lte=last).values_list(
        "account__agent", "account", "security", "due"
    )
    return list(
        late.annotate(since=Min("date"))
        .filter(since__gte=first)
        .order_by("since", "account", "security", "due")
    )


def unnetted_trades(accounts: list[int] | None = None) -> int:
    """How many live trades netting has not taken in, with a side in these accounts or in any."""
    theirs = Q() if accounts is None else Q(seller__in=accounts) | Q(buyer__in=accounts)
    detours = Detour.objects.filter(theirs, passed=False).exclude(status__in=GONE)
    return detours.count() + plain_unnetted_trades().filter(theirs).count()


def has_anything_open(agent: Agent) -> bool:
    """Whether anything is unsettled in an account that the agent trades in or clears."""
    accounts = list(PositionAccount.objects.involving(agent).values_list("pk", flat=True))
    due = (
        Run.objects.open().filter(account__in=accounts).exists()
        or CashBalance.objects.filter(account__in=accounts).exists()
    )
    return due or unnetted_trades(accounts) > 0


@dataclass(frozen=True)
class Totals:
    """The market's sums. ``gross``, ``netted`` and ``on_time`` count both sides of what has fallen due."""

    trades: int
    value: int
    gross: int
    netted: int
    on_time: int

    @property
    def share_netted(self) -> Fraction | None:
        return Fraction(self.netted, self.gross) if self.gross else None

    @property
    def share_on_time(self) -> Fraction | None:
        """The share, of what netting left to settle, that settled on its due date."""
        return Fraction(self.on_time, self.gross - self.netted) if self.gross > self.netted else None


def totals(first_due: date = date.min, last_due: date = date.max) -> Totals:
    batches = list(Batch.objects.filter(due__range=(first_due, last_due)).defer("exposure"))
    due = [batch for batch in batches if batch.netted_to]
    ended = bulk.Probing(Detour.objects.filter(status__in=GONE).values("pk"))
    gone = Trade.objects.filter(pk__in=ended, batch__in=due).aggregate(sum=Sum("amount", default=0))
    return Totals(
        trades=sum(batch.trades for batch in batches),
        value=sum(batch.amount for batch in batches),
        gross=2 * (sum(batch.amount for batch in due) - gone["sum"]),
        netted=sum(batch.netted for batch in due),
        on_time=sum(batch.settled_on_time for batch in due),
    )
