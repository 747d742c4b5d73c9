"""What agents have done and still have open, for fees, the registry and summaries."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from django.db.models import F, Min, Q, Sum
from django.db.models.functions import Abs

from ccvportal.agents.models import Agent, PositionAccount
from settlement.models import Batch, CashBalance, Detour, Fail, Movement, Run, Trade
from settlement.positions.for_margin import GONE, determined_to
from settlement.positions.scope import Accounts, of_accounts
from settlement.words import Blame, Outcome, Status


def traded_amounts(first: date, last: date) -> dict[int, int]:
    """By the id of every agent that traded between these dates, the centavos of its registered sides."""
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
    return of_accounts(rows, accounts).aggregate(total=Sum(Abs("amount"), default=0))["total"]


def late_obligations(first: date, last: date) -> list[tuple[int, int, int | None, date, date]]:
    """Agent, account, security (None for cash), due date and day of each first declared late then."""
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
    count = Detour.objects.filter(theirs, passed=False).exclude(status__in=GONE).count()
    for batch in Batch.objects.filter(netted_to__lt=F("last_trade")).defer("exposure"):
        ids = (max(batch.first_trade, batch.netted_to + 1), batch.last_trade)
        count += Trade.objects.filter(theirs, id__range=ids, batch=batch, detour=None).count()
    return count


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
    gone = Detour.objects.filter(status__in=GONE, trade__batch__in=due).aggregate(
        sum=Sum("trade__amount", default=0)
    )
    return Totals(
        trades=sum(batch.trades for batch in batches),
        value=sum(batch.amount for batch in batches),
        gross=2 * (sum(batch.amount for batch in due) - gone["sum"]),
        netted=sum(batch.netted for batch in due),
        on_time=sum(batch.settled_on_time for batch in due),
    )
