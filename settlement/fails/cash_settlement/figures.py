"""A cash settlement's first figure at the close, and its final figure and collection the next morning."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import average_price, money_text, price_text, share_out
from ccvportal.common.outbox import STAFF, Topic, draft, notify, publish
from ccvportal.common.words import CCV
from ccvportal.ledger.accounts import CAPITAL, POOL, RESERVE, Account, Kind
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.charges import NewCharge, collect, raise_charges
from guarantees.calls.debts import NewDebt, owe
from guarantees.models import Call
from settlement.fails.cash_settlement import quotes
from settlement.fails.cash_settlement.rules import methods
from settlement.fails.cash_settlement.rules.methods import Method, Quote
from settlement.fails.plausibility import Plausible
from settlement.models import CashSettlement, CashSettlementParty
from settlement.positions.for_margin import open_positions
from settlement.words import Blame

State = CashSettlement.State
CONCEPT = Call.Concept.CASH_SETTLEMENT
COLLECTED = Account(CCV, Kind.CASH_SETTLEMENTS)
MESSAGES = {
    (State.FIRST_FIGURE, Blame.LATE): gettext_noop(
        "Cash settlement %(folio)s of %(security)s: the first figure is %(amount)s, to be paid by %(agent)s."
    ),
    (State.FIRST_FIGURE, Blame.AFFECTED): gettext_noop(
        "Cash settlement %(folio)s of %(security)s: the first figure is %(amount)s, in favour of %(agent)s."
    ),
    (State.FINAL, Blame.LATE): gettext_noop(
        "Cash settlement %(folio)s of %(security)s is final: %(amount)s, to be paid by %(agent)s."
    ),
    (State.FINAL, Blame.AFFECTED): gettext_noop(
        "Cash settlement %(folio)s of %(security)s is final: %(amount)s for %(agent)s. Please accept it."
    ),
}


def with_parties(rows: QuerySet[CashSettlement]) -> QuerySet[CashSettlement]:
    parties = CashSettlementParty.objects.select_related("account__agent", "account__clearing_agent")
    return rows.select_related("security").prefetch_related(Prefetch("parties", parties.order_by("id")))


def unfinished() -> QuerySet[CashSettlement]:
    return CashSettlement.objects.filter(state__in=[State.STRUCK, State.FIRST_FIGURE])


def settler(party: CashSettlementParty) -> Agent:
    """The agent whose settlement account serves this party: its clearing agent, or itself."""
    return party.account.clearing_agent or party.account.agent


def _parties_in_role(settlement: CashSettlement, role: Blame) -> list[CashSettlementParty]:
    return [party for party in settlement.parties.all() if party.role == role]


def latest_close(settlement: CashSettlement) -> int:
    """The price that its figure starts from or, while it has none, the affected accounts' average."""
    if settlement.quote:
        return settlement.quote["base"]
    return average_price(settlement.purchases, settlement.quantity)


def pending_adjustment(settlement: CashSettlement) -> int | None:
    """What the opening price that is on record will add to a first figure."""
    if settlement.state != State.FIRST_FIGURE:
        return None
    quote, affected = Quote.read(settlement.quote), settlement.parties.filter(role=Blame.AFFECTED)
    return sum(
        methods.opening_adjustment(quote, each.quantity, settlement.opening_price) for each in affected
    )


def charge_of(party: CashSettlementParty) -> NewCharge:
    """The charge through which a late account pays its part."""
    settlement, amount = party.settlement, party.amount or 0
    final = settlement.state == State.FINAL
    agent = party.account.agent
    return NewCharge(party.key, CONCEPT, agent, COLLECTED, amount, settlement.key, final, settler(party))


def debt_of(party: CashSettlementParty) -> NewDebt:
    """The debt through which an affected account is paid its part."""
    paid_into, group = Account(settler(party).code, Kind.SETTLEMENT), party.settlement.key
    return NewDebt(party.key, CONCEPT, party.account.agent, COLLECTED, paid_into, party.amount or 0, group)


def expenses_of(settlement: CashSettlement) -> NewDebt:
    key = settlement.key
    return NewDebt(f"{key}/expenses", CONCEPT, None, COLLECTED, CAPITAL, settlement.expenses, key)


def work_out(settlement: CashSettlement) -> None:
    """Fill in each affected account's terms, and share the total among the late accounts by their shares."""
    quote, affected = Quote.read(settlement.quote), _parties_in_role(settlement, Blame.AFFECTED)
    opening = settlement.opening_price if settlement.state == State.FINAL else None
    for party in affected:
        party.market_risk = methods.market_risk(quote, party.quantity, party.trade_amount)
        party.opening_adjustment = methods.opening_adjustment(quote, party.quantity, opening)
        party.amount = party.market_risk + party.opening_adjustment
    settlement.reference_price = quote.price
    settlement.market_risk = sum(party.market_risk for party in affected)
    settlement.opening_adjustment = sum(party.opening_adjustment for party in affected)
    late = {
        (party.account.agent.code, settler(party).code): party
        for party in _parties_in_role(settlement, Blame.LATE)
    }
    for key, amount in share_out(settlement.total or 0, {key: late[key].quantity for key in late}).items():
        late[key].amount = amount


@article("376.01")
def state_figures(stamp: Stamp, settlements: list[CashSettlement]) -> None:
    """Work out and store these cash settlements' terms, and tell the parties. The caller holds the lock."""
    parties, charges, notices = [], [], []
    for settlement in settlements:
        work_out(settlement)
        link = links.CASH_SETTLEMENT.format(settlement.folio)
        for party in settlement.parties.all():
            parties.append(party)
            agent, amount = party.account.agent, party.amount or 0
            if party.role == Blame.LATE:
                charges.append(charge_of(party))
            kind, to = f"cash_settlement.{settlement.state}", (agent.code, settler(party).code)
            values: dict[str, Any] = {
                "folio": settlement,
                "security": settlement.security,
                "amount": money_text(amount),
            }
            message = MESSAGES[settlement.state, party.role]
            notices += draft(stamp, Topic.FAILS, kind, to, message, link=link, agent=agent, **values)
    figures = ["market_risk", "opening_adjustment"]
    prices = ["quote", "reference_price", "opening_price", "waiting_for"]
    bulk.save_fields(settlements, ["state", "final_at", *prices, *figures])
    bulk.save_fields(parties, ["amount", *figures])
    raise_charges(stamp, charges)
    publish(notices)
    totals = {row.folio: [row.state, row.total] for row in settlements}
    audit.record(stamp, "cash_settlements.work_out", len(settlements), totals=totals)


def _by_date(rows: QuerySet[CashSettlement]) -> dict[date, list[CashSettlement]]:
    groups = defaultdict(list)
    for settlement in with_parties(rows).order_by("folio"):
        groups[settlement.date].append(settlement)
    return groups


def _ask_for_prices(stamp: Stamp, settlements: Iterable[CashSettlement], day: date, message: str) -> None:
    """Mark these cash settlements as waiting for a day's prices, and tell staff the first time."""
    if new := [settlement for settlement in settlements if settlement.waiting_for != day]:
        for settlement in new:
            settlement.waiting_for = day
        bulk.save_fields(new, ["waiting_for"])
        values = {
            "day": day,
            "securities": ", ".join(row.security.key for row in new),
            "link": links.CASH_SETTLEMENTS,
        }
        notify(stamp, Topic.OPERATIONS, "cash_settlement.waiting", STAFF, message, **values)


@article("376.04")
@locked
def give_first_figures(stamp: Stamp, *, closing: bool = True) -> dict[str, int]:
    """Price each cash settlement at the close of its own day, however late those prices were loaded.

    Unless ``closing``, today's cash settlements are left for the close.
    """
    rows = CashSettlement.objects.filter(state=State.STRUCK, date__lte=stamp.day)
    ready, waiting = [], 0
    for day, settlements in _by_date(rows if closing else rows.exclude(date=stamp.day)).items():
        securities = {settlement.security_id for settlement in settlements}
        missing = quotes.without_prices(stamp.at, day, securities)
        message = gettext_noop("Cash settlements are waiting. Load the prices of %(day)s for %(securities)s.")
        _ask_for_prices(stamp, (row for row in settlements if row.security_id in missing), day, message)
        waiting += len(missing)
        if securities == missing:
            continue
        found = quotes.quotes_at(parameters_on(day).instant("closing_time"), securities - missing)
        for row in settlements:
            if row.security_id not in missing:
                at_cost = Quote(methods.method_on(day), average_price(row.purchases, row.quantity))
                row.quote = found.get(row.security_id, at_cost).stored()
                row.state, row.waiting_for = State.FIRST_FIGURE, None
                ready.append(row)
    if ready:
        state_figures(stamp, ready)
    return {"figures": len(ready), "waiting": waiting} if ready or waiting else {}


def _take_openings(
    stamp: Stamp, settlements: Iterable[CashSettlement], loaded: dict[int, int], day: date
) -> set[int]:
    """Give each its loaded opening price, and return the securities whose price staff must confirm first."""
    plausible, doubtful = Plausible(stamp.day), set()
    message = gettext_noop(
        "Cash settlement %(folio)s is waiting. The opening price loaded for %(security)s, %(price)s, is far "
        "from the close of %(close)s. Confirm or correct it."
    )
    for row in settlements:
        known, row.opening_price = row.opening_price, loaded.get(row.security_id)
        if row.opening_price and plausible.is_far(row.opening_price, close := latest_close(row)):
            doubtful.add(row.security_id)
            if known != row.opening_price:
                row.waiting_for = day
                row.save(update_fields=["opening_price", "waiting_for"])
                notify(
                    stamp,
                    Topic.OPERATIONS,
                    "cash_settlement.doubtful",
                    STAFF,
                    message,
                    link=links.CASH_SETTLEMENT.format(row.folio),
                    folio=row,
                    security=row.security,
                    price=price_text(row.opening_price),
                    close=price_text(close),
                )
    return doubtful


def _with_openings(stamp: Stamp, settlements: list[CashSettlement], day: date) -> list[CashSettlement]:
    """The cash settlements that can be made final, each given its opening price if it has one."""
    needing = {
        row.security_id: row
        for row in settlements
        if row.quote["method"] == Method.TRUE_RANGE and not row.opening_by
    }
    loaded = quotes.openings(settlements[0].date, day, needing)
    missing = quotes.without_prices(stamp.at, day, needing) - loaded.keys()
    doubtful = _take_openings(stamp, needing.values(), loaded, day)
    message = gettext_noop(
        "Cash settlements are waiting. Enter the opening price of %(day)s for %(securities)s, "
        "or load that day's prices."
    )
    _ask_for_prices(stamp, (row for security, row in needing.items() if security in missing), day, message)
    return [row for row in settlements if row.security_id not in missing | doubtful]


def _debts(settlement: CashSettlement) -> list[NewDebt]:
    """What the CCV owes once a cash settlement is final, in the order of payment.

    The cash collected pays the affected agents in queue order, then refills the pool, and then repays the
    expenses. If the pool gained instead, its gain goes to the reserve.
    """
    key = settlement.key
    return [
        *map(debt_of, _parties_in_role(settlement, Blame.AFFECTED)),
        NewDebt(f"{key}/difference", CONCEPT, None, COLLECTED, POOL, settlement.balance_difference, key),
        expenses_of(settlement),
        NewDebt(f"{key}/gain", CONCEPT, None, POOL, RESERVE, settlement.pool_gain),
    ]


@article("376.04")
@locked
def finish_and_collect(stamp: Stamp) -> dict[str, int]:
    """Make earlier days' figures final, take them from the late agents' cash excess, and call the rest."""
    if not (groups := _by_date(CashSettlement.objects.filter(state=State.FIRST_FIGURE, date__lt=stamp.day))):
        return {}
    parameters, calendar, ready = parameters_on(stamp.day), business_calendar(), []
    usual = parameters.instant("cash_settlement_collection_time")
    if stamp.at < usual:
        return {}
    for day, settlements in groups.items():
        ready += _with_openings(stamp, settlements, calendar.add(day, 1))
    if ready:
        for settlement in ready:
            settlement.state, settlement.final_at, settlement.waiting_for = State.FINAL, stamp.at, None
        state_figures(stamp, ready)
        owe(stamp, [debt for settlement in ready for debt in _debts(settlement)])
        # A figure that waited for its prices leaves the agent as long to pay as any other.
        due = parameters.instant("overnight_deadline_time") + (stamp.at - usual)
        collect(stamp, CONCEPT, open_positions(), due)
    return {"finished": len(ready), "waiting": sum(map(len, groups.values())) - len(ready)}
