"""Who can see each kind of audited action and each step. The CCV's staff can see them all.

A posting, a notice and a new trade name their own audiences, so those need no line here.
"""

from collections.abc import Mapping
from enum import Flag, auto

from ccvportal.operations.day import STEPS
from ccvportal.web.updates import topics


class Seen(Flag):
    STAFF = 0
    MARKET = auto()
    MARKS = auto()
    """Anybody, on a page that shows marks."""
    FEED = auto()
    """It comes with every trade, so staff see it only on a page that shows trades."""
    EXCHANGES = auto()
    AGENT = auto()
    """The agent that the entry names."""
    CLEARER = auto()
    """That agent and its clearing agents."""
    PERSON = auto()
    """The user who is the entry's subject, and the administrators of that user's agent."""
    PARTIES = auto()
    """It names no agent, and ``parties.py`` finds those whom it concerns."""


def _by_key(table: Mapping[str, Seen]) -> dict[str, Seen]:
    return {key: seen for keys, seen in table.items() for key in keys.split()}


# By an action's subject, or by the whole action where that differs from the rest of its subject.
AUDIENCES = _by_key(
    {
        # Reference data and the CCV's word to the market.
        "bank_account calendar circular clock corporate_action disclosure eligibility group": Seen.MARKET,
        "infraction investment.publish issuer maturity.set own_account parameter prices rates": Seen.MARKET,
        "safeguards securities setup tariff tender_offer trading_hours": Seen.MARKET,
        "cash_settlement.review_parameters penalties.confirm_rate": Seen.MARKET,
        # What is done to the whole market at once, or only at the timetable's published hours.
        "agents batch cash_settlements ccv clearing_fund determination netting obligations": Seen.MARKET,
        "step timetable trades.register_leftovers trades.reject": Seen.MARKET,
        "held_price mark": Seen.MARKS,
        "trades.receive": Seen.MARKS | Seen.FEED,
        "feed fix report": Seen.EXCHANGES,
        # One agent's business.
        "advice.assign allocations approval claim client_reference contract departure": Seen.AGENT,
        "deposit document fees filing instruction limit_method limit_request loan maintenance": Seen.AGENT,
        "matching officer signatory special_audit statement threshold webhook_host withdrawal": Seen.AGENT,
        "agent application.approve application.tests limit.disclose limit.too_high": Seen.AGENT,
        "call cash_settlement default penalty sale": Seen.CLEARER,
        "agent.add agent.admit agent.end limit sponsorship": Seen.CLEARER | Seen.EXCHANGES,
        "suspension trade trades.direct": Seen.CLEARER | Seen.EXCHANGES,
        "sponsorship.add": Seen.CLEARER | Seen.EXCHANGES | Seen.PARTIES,
        "approver user": Seen.AGENT | Seen.PERSON,
        "conflict deliveries notices password second_factor session token webhook": Seen.PERSON,
        # The business of agents that the entry does not name.
        "calls charges debts loans penalties message loan.correct_premium loan.valpre": Seen.PARTIES,
        "cash_settlement.correct cash_settlement.expense cash_settlement.opening": Seen.PARTIES,
        "cash_settlements.work_out instruction.sent": Seen.PARTIES,
        "trades.reject_uncleared": Seen.PARTIES | Seen.EXCHANGES,
        "trade.cancel": Seen.PARTIES | Seen.EXCHANGES | Seen.MARKS,
        # Which trades are still pending is watched by itself, in news.py.
        "trades": Seen.EXCHANGES,
        # The CCV's own work. What it does to an agent's books is a posting, with a notice.
        "advice break certificate discipline expectation fed_figure investment ledger maturity": Seen.STAFF,
        "application opening_balance reversal shock upload yield": Seen.STAFF,
        "instruction.transfer statement.receive statement.reconcile step.retry tariff.approve": Seen.STAFF,
    }
)
# These fall due at the deadline of one agent's call, so their very time is private.
PRIVATE_STEPS = frozenset(step.name for step in STEPS if callable(step.when))


def audience_of(action: str, agent: str) -> Seen:
    """An action that nobody has listed is told to its agent or, if it names none, to the whole market."""
    if action.startswith("maintenance.") and not agent:
        return Seen.MARKET
    unlisted = Seen.CLEARER if agent else Seen.MARKET
    return AUDIENCES.get(action, AUDIENCES.get(action.partition(".")[0], unlisted))


def of_audit_entry(action: str, agent: str, actor: str) -> set[str]:
    """The topics that follow from an entry's action and agent, without reading its subject or details."""
    seen = audience_of(action, agent)
    found = {topics.ANY_TRADE} if Seen.FEED in seen else {topics.ANYTHING, topics.user(actor)}
    told = {Seen.MARKET: [topics.MARKET], Seen.MARKS: [topics.MARKS], Seen.EXCHANGES: [topics.EXCHANGES]}
    if agent:
        told[Seen.AGENT] = [topics.affairs(agent), topics.ANY_AGENT]
        told[Seen.CLEARER] = [topics.books(agent), topics.ANY_AGENT]
        told[Seen.PERSON] = [topics.people(agent)]
    return found.union(*(told.get(each, ()) for each in seen))


def of_step(name: str) -> str:
    return topics.ANYTHING if name in PRIVATE_STEPS else topics.MARKET
