"""Following loans as their shares are returned or settled in cash, and paying their premium."""

from collections import Counter
from datetime import date

from django.db.models import F, QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text, rounded
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.ledger.accounts import RESERVE, Account, Kind
from ccvportal.market.securities import security_keys
from guarantees.calls.debts import NewDebt, owe
from settlement.fails.loans.offers import late_in_security
from settlement.fails.penalties.rules import daily
from settlement.models import Loan, Run

LoanKey = tuple[int, int, int]


def outstanding_loans() -> QuerySet[Loan]:
    return Loan.objects.filter(state=Loan.State.OUT)


def _key(loan: Loan) -> LoanKey:
    return loan.account_id, loan.offer.security_id, loan.batch_id


def _tell_lenders(stamp: Stamp, loans: list[Loan]) -> None:
    """Tell each lender, and its clearing agent, that some or all of a loan's shares have come back."""
    whole = gettext_noop(
        "Loan %(folio)s: all the %(security)s that %(agent)s lent are back in its account at the depository. "
        "Premium earned: %(premium)s."
    )
    part = gettext_noop(
        "Loan %(folio)s: some of the %(security)s that %(agent)s lent are back in its account at the "
        "depository. Collateral still held for the rest: %(outstanding)s."
    )
    roster, keys, notices = Roster(stamp.day), security_keys(), []
    for loan in reversed(loans):
        to = roster.codes(loan.account_id)
        notices += draft(
            stamp,
            Topic.FAILS,
            "loan.partly_returned" if loan.outstanding else "loan.returned",
            to,
            part if loan.outstanding else whole,
            link=links.LOANS,
            folio=loan.folio,
            agent=to[0],
            security=keys[loan.offer.security_id],
            premium=money_text(loan.premium),
            outstanding=money_text(loan.outstanding),
        )
    publish(notices)


def _follow(stamp: Stamp, ending: Loan.State) -> list[tuple[Loan, date]]:
    """Bring loans up to date with the book, and return those still out, each with its last day.

    A loan is matched to its lender's runs by amount and not by shares, because a split changes only the
    shares. A lender's oldest loan ends first.
    """
    if not (loans := list(outstanding_loans().select_related("offer").order_by("-folio"))):
        return []
    left: Counter[LoanKey] = Counter()
    last_days: dict[LoanKey, date] = {}
    runs = Run.objects.open().filter(loan=True).annotate(left=F("amount") - F("used_amount"))
    for account, security, batch, amount, last_day in runs.values_list(
        "account", "security", "batch", "left", "last_day"
    ):
        left[account, security, batch] += amount
        last_days[account, security, batch] = last_day or stamp.day
    changed = []
    for loan in loans:
        outstanding = min(loan.outstanding, left[_key(loan)])
        left[_key(loan)] -= outstanding
        if not outstanding:
            loan.state, loan.ended_on = ending, stamp.day
        if not outstanding or outstanding != loan.outstanding:
            loan.outstanding = outstanding
            changed.append(loan)
    bulk.save_fields(changed, ["outstanding", "state", "ended_on"])
    if changed and ending == Loan.State.RETURNED:
        _tell_lenders(stamp, changed)
    return [(loan, last_days[_key(loan)]) for loan in reversed(loans) if loan.outstanding]


@locked
def follow_loans(stamp: Stamp, ending: Loan.State = Loan.State.RETURNED) -> None:
    """End the loans whose shares have left the book since the last call. ``ending`` says how they left."""
    _follow(stamp, ending)


def premium_debt(roster: Roster, loan: Loan, day: str, premium: int) -> NewDebt:
    """One day's premium, which the reserve pays into the settlement account that serves the lender."""
    payee = Account(roster.settler(loan.account_id).code, Kind.SETTLEMENT)
    lender = roster.trader(loan.account_id)
    return NewDebt(f"loan/{loan.folio}/{day}", "loan_premium", lender, RESERVE, payee, premium)


@article("370")
@locked
def renew_loans(stamp: Stamp) -> int:
    """Each loan runs for one more business day, and the reserve pays that day's premium on its collateral.

    A lender that has since become late in that security would be lending to its own fail, and earns nothing.
    """
    roster, renewed, debts = Roster(stamp.day), [], []
    out = _follow(stamp, Loan.State.RETURNED)
    late = late_in_security() if out else set()
    for loan, last_day in out:
        if (loan.renewed_on or date.min) < stamp.day < last_day:
            earning = 0 if (loan.offer.agent_id, loan.offer.security_id) in late else loan.outstanding
            premium = rounded(earning * daily(loan.offer.premium))
            loan.renewed_on, loan.days, loan.premium = stamp.day, loan.days + 1, loan.premium + premium
            loan.daily_collateral[str(stamp.day)] = earning
            debts.append(premium_debt(roster, loan, str(stamp.day), premium))
            renewed.append(loan)
    if renewed:
        bulk.save_fields(renewed, ["renewed_on", "days", "premium", "daily_collateral"])
        owe(stamp, debts)
    return len(renewed)
