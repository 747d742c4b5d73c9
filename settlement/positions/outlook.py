"""What is open, gathered for people to read: by security and due date, by due date, and by agent."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, Q

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk, clock
from ccvportal.common.articles import article
from ccvportal.market.models import Security
from ccvportal.market.securities import security_keys
from ccvportal.rulebook.calendar import business_calendar
from settlement.models import Batch, CorporateAction, Entitlement, Run
from settlement.positions.forecast import OpenItems, open_obligations
from settlement.positions.funding import cash_due
from settlement.positions.obligations import Obligation, Stage
from settlement.positions.rules import Reason, Waiting, foremost
from settlement.positions.scope import Accounts, of_accounts

URGENCY: dict[str, int] = {Stage.CLOSED: 0, Stage.COMING: 1, Stage.OPEN: 2, Stage.AFFECTED: 3, Stage.LATE: 4}


@dataclass(slots=True)
class Position:
    """What one account has open in one security for one due date. With no security it is the cash balance."""

    account: int
    agent: str
    clearing_agent: str | None
    security: str | None
    due: date
    stage: Stage = Stage.CLOSED
    to_deliver: int = 0
    to_receive: int = 0
    held: int = 0
    to_pay: int = 0
    to_collect: int = 0
    waits_for: Reason | None = None

    @property
    def cash(self) -> int:
        """Positive where the account collects."""
        return self.to_collect - self.to_pay

    def add(self, shares: int, cash: int, stage: Stage) -> None:
        if shares > 0:
            self.to_receive += shares
        else:
            self.to_deliver -= shares
        if cash > 0:
            self.to_collect += cash
        else:
            self.to_pay -= cash
        if URGENCY[stage] > URGENCY[self.stage]:
            self.stage = stage


def _keys_of(securities: set[int]) -> dict[int, str]:
    if len(securities) >= bulk.FEW:
        return security_keys()
    return dict(Security.objects.filter(pk__in=securities).order_by().values_list("pk", "key"))


def as_positions(obligations: list[Obligation], waiting: Iterable[Waiting] = ()) -> list[Position]:
    """One row for each account, security and due date, with the most urgent stage and reason among them."""
    if not obligations:
        return []
    names = {
        pk: codes
        for pk, *codes in PositionAccount.objects.values_list("pk", "agent__code", "clearing_agent__code")
    }
    keys = _keys_of({each.security or 0 for each in obligations})
    found: dict[tuple[int, int | None, date], Position] = {}
    for account, security, due, shares, cash, held, stage in obligations:
        if (row := found.get((account, security, due))) is None:
            agent, clearing_agent = names[account]
            row = Position(account, agent, clearing_agent, keys.get(security or 0), due)
            found[account, security, due] = row
        row.add(shares, cash, stage)
        row.held += held
    for each, reason, _missing in waiting:
        if row := found.get((each.account, each.security, each.due)):
            row.waits_for = foremost(row.waits_for, reason)
    return sorted(found.values(), key=lambda row: (row.due, row.security or "", row.agent, row.account))


def _netted_on(due: date, accounts: Accounts, security: int | None) -> Iterator[Obligation]:
    """An obligation of zero for each security that fell due that day, so that a finished one has a row."""
    batches = list(Batch.objects.filter(due=due).values_list("pk", flat=True))
    runs = of_accounts(Run.objects.filter(loan=False, batch__in=batches), accounts)
    runs = runs.filter(security=security) if security else runs
    for account, traded in runs.values_list("account", "security").distinct():
        yield Obligation(account, traded, due, 0, 0, 0, Stage.CLOSED)


@article("342")
def positions(
    accounts: Accounts, due: date | None = None, *, closed_on: date | None = None, security: int | None = None
) -> list[Position]:
    """What is open, of one due date or of all. With ``closed_on``, also what fell due then and ended."""
    found = open_obligations(accounts, until=due or date.max, security=security)
    if due:
        found = [each for each in found if each.due == due]
    return as_positions([*found, *(_netted_on(closed_on, accounts, security) if closed_on else ())])


def positions_waiting(
    waiting: list[Waiting], items: OpenItems, accounts: Accounts, due: date | None, closed_on: date | None
) -> list[Position]:
    """The rows of ``positions``, from items that are already loaded, each with why it waits."""
    wanted = None if accounts is None else set(accounts)
    found = [
        each for each in items.all if due in (None, each.due) and (wanted is None or each.account in wanted)
    ]
    return as_positions([*found, *(_netted_on(closed_on, accounts, None) if closed_on else ())], waiting)


@article("376")
def actions_not_counted(accounts: Accounts, security: int | None = None) -> list[CorporateAction]:
    """The splits and dividends that an opening will apply to what these accounts have open.

    No forecast counts them: a split rounds over the whole market, which may change until then.
    """
    owed = of_accounts(Entitlement.objects.filter(action=OuterRef("pk"), account__isnull=False), accounts)
    splits = Q(kind=CorporateAction.Kind.SPLIT, state=CorporateAction.State.ANNOUNCED)
    dividends = Q(Exists(owed), state=CorporateAction.State.RECORDED)
    actions = CorporateAction.objects.filter(splits | dividends, Q(security=security) if security else Q())
    found = []
    for action in actions.select_related("security").order_by("effective_on", "folio"):
        dues = [business_calendar().add(clock.today(), 1)]
        if action.kind == CorporateAction.Kind.SPLIT:
            left = [
                each.due for each in open_obligations(accounts, security=action.security_id) if each.shares
            ]
            dues = dues + left if left else []
        if any(action.effective_on <= due for due in dues):
            found.append(action)
    return found


@dataclass(frozen=True)
class DueDay:
    """The sums of one due date. ``deliveries`` counts the securities that have shares to deliver."""

    due: date
    deliveries: int
    to_pay: int
    to_collect: int
    net: int


def by_due_date(obligations: Iterable[Obligation]) -> list[DueDay]:
    days = defaultdict(list)
    for each in obligations:
        days[each.due].append(each)
    found = []
    for due, own in sorted(days.items()):
        cash, securities = cash_due(own), {each.security for each in own if each.shares < 0}
        found.append(DueDay(due, len(securities), cash.to_pay, cash.to_collect, cash.net))
    return found


@dataclass
class Open:
    """One agent's due and open obligations, in centavos, and how many nets they make."""

    agent: str
    to_pay: int = 0
    to_collect: int = 0
    late: int = 0
    nets: int = 0


def open_by_agent() -> list[Open]:
    """The sums of each agent that has something due and open, in the accounts that it trades in."""
    obligations = open_obligations(until=clock.today())
    traders = dict(PositionAccount.objects.values_list("pk", "agent__code"))
    by_agent = defaultdict(list)
    for each in obligations:
        if each.shares or each.cash:
            by_agent[traders[each.account]].append(each)
    found = []
    for agent, own in by_agent.items():
        cash, late = cash_due(own), cash_due(each for each in own if each.stage is Stage.LATE)
        nets = {(each.account, each.security, each.shares > 0) for each in own if each.security}
        found.append(Open(agent, cash.to_pay, cash.to_collect, late.gross, len(nets)))
    return found
