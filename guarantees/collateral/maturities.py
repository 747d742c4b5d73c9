"""The securities that have matured in the funds, and the CCV's expenses in collecting them."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, money_text, share_out
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import CAPITAL
from ccvportal.ledger.models import Transfer
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import NewCharge, apply_cash, raise_charges, unpaid_charges
from guarantees.calls.debts import NewDebt, owe
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.standing import assess
from guarantees.models import Call, Charge, Debt, Fund

CONCEPT = Call.Concept.MATURITY_EXPENSES


@dataclass
class Redemption:
    """One agent's holding of a matured security, in both funds, and what it bears of the expenses."""

    security: str
    agent: str
    at: datetime
    shares: int = 0
    proceeds: int = 0
    expenses: int = 0


def _prefix(key: str, code: str) -> str:
    return f"maturity/{key}/{code}/"


def _charges(key: str, code: str) -> QuerySet[Charge]:
    return Charge.objects.filter(concept=CONCEPT, key__startswith=_prefix(key, code)).order_by("id")


def redemptions(key: str | None = None) -> list[Redemption]:
    """What has matured, of one security or of all, read from the books."""
    transfers = Transfer.objects.filter(posting__concept="maturity").select_related("posting").order_by("id")
    found: dict[tuple[str, str], Redemption] = {}
    for each in transfers.filter(posting__reference=key) if key else transfers:
        pair = each.posting.reference, each.target_owner if each.asset == CASH else each.source_owner
        row = found.setdefault(pair, Redemption(*pair, each.posting.at))
        if each.asset == CASH:
            row.proceeds += each.amount
        else:
            row.shares += each.amount
    expenses: Counter[str] = Counter()
    for model, sign in ((Charge, 1), (Debt, -1)):
        for stored, amount in model.objects.filter(concept=CONCEPT).values_list("key", "amount"):
            expenses[stored[: stored.rindex("/") + 1]] += sign * amount
    for pair, row in found.items():
        row.expenses = expenses[_prefix(*pair)]
    return list(found.values())


@article("409")
def expense_shares(holders: list[Redemption], total: int) -> dict[str, int]:
    """Each holder's part of the expenses, by the shares that it had."""
    return share_out(total, {row.agent: row.shares for row in holders})


def _lower(stamp: Stamp, agent: Agent, key: str, amount: int, refund_key: str) -> None:
    """Charge that much less: first what is unpaid, and then by a refund."""
    for charge in _charges(key, agent.code):
        forgiven = min(charge.unpaid, amount)
        charge.amount, amount = charge.amount - forgiven, amount - forgiven
        charge.save(update_fields=["amount"])
    owe(stamp, [NewDebt(refund_key, CONCEPT, agent, CAPITAL, Fund.CONTRIBUTIONS.account(agent.code), amount)])


@article("409")
@locked
def set_expenses(stamp: Stamp, key: str, total: int, reference: str, positions: Positions) -> None:
    """Make this what the holders of a matured security bear in all. A second figure corrects the first."""
    if not (holders := redemptions(key)):
        raise Refusal("not_matured", _("%(security)s has not matured in any fund.") % {"security": key})
    if not 0 <= total <= (proceeds := sum(row.proceeds for row in holders)):
        message = _("The expenses cannot be more than the %(proceeds)s that the maturity brought.")
        raise Refusal("bad_amount", message % {"proceeds": money_text(proceeds)})
    if total == sum(row.expenses for row in holders):
        raise Refusal("already_recorded", _("Those are the expenses already charged."))
    agents, parts = Agent.objects.in_bulk(field_name="code"), expense_shares(holders, total)
    number = Charge.objects.filter(concept=CONCEPT).count() + Debt.objects.filter(concept=CONCEPT).count()
    message = gettext_noop("Your part of the CCV's expenses in collecting %(security)s is %(amount)s (409).")
    for row in holders:
        agent, change = agents[row.agent], parts[row.agent] - row.expenses
        row_key = f"{_prefix(key, row.agent)}{number}"
        if change > 0:
            raise_charges(stamp, [NewCharge(row_key, CONCEPT, agent, CAPITAL, change)])
        elif change < 0:
            _lower(stamp, agent, key, -change, row_key)
        if change:
            values = {"security": key, "amount": money_text(parts[row.agent]), "link": links.MATURITIES}
            notify(stamp, Topic.COLLATERAL, "collateral.expenses", row.agent, message, **values)
    audit.record(stamp, "maturity.expenses", key, total=total, reference=reference)
    collect_expenses(stamp, positions)


@locked
def collect_expenses(stamp: Stamp, positions: Positions) -> None:
    """Take unpaid expenses from cash excess. The rest is not called, since no article suspends for it."""
    unpaid_charges(CONCEPT).update(due=True)
    book = CallBook(stamp)
    excess = {pk: standing.cash_excess for pk, standing in assess(stamp.at, positions).items()}
    apply_cash(stamp, book, unpaid_charges(CONCEPT), excess)
    book.save()
