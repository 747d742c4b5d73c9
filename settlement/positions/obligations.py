"""An open obligation, and reading the ones that netting has left: now, or as they stood at a close."""

from collections import Counter
from datetime import date
from typing import Any, NamedTuple

from django.db import models
from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from settlement.models import CashBalance, Loan, Movement, OpenPosition, Run
from settlement.positions.scope import Accounts, of_accounts
from settlement.words import Blame, Outcome, Side


class Stage(models.TextChoices):
    """How far an obligation has come, from not netted yet to extinguished."""

    COMING = "coming", _("Not netted yet")
    OPEN = "open", pgettext_lazy("position", "To settle")
    LATE = Blame.LATE.value, Blame.LATE.label
    AFFECTED = Blame.AFFECTED.value, Blame.AFFECTED.label
    CLOSED = "closed", pgettext_lazy("position", "Extinguished")


STAGE_OF_ROLE: dict[str, Stage] = {"": Stage.OPEN, Blame.LATE: Stage.LATE, Blame.AFFECTED: Stage.AFFECTED}


class Obligation(NamedTuple):
    """Shares against cash that an account has yet to settle. What the account receives is positive.

    With no security it is a cash balance. ``held`` counts the shares of a sale that the seller holds back.
    """

    account: int
    security: int | None
    due: date
    shares: int
    cash: int
    held: int
    stage: Stage

    @property
    def side(self) -> Side:
        if self.security is None:
            return Side.CASH
        return Side.BUY if self.shares > 0 else Side.SELL

    @property
    def cash_unless_held(self) -> int:
        """The cash of the shares that are not held. A held sale is one trade, so it has one price."""
        return self.cash * (self.shares + self.held) // self.shares if self.held else self.cash


@compiled
def _open_runs(
    accounts: tuple[int, ...] | None, security: int | None, with_loans: bool
) -> QuerySet[Run, Any]:
    runs = Run.objects.open().filter(Q() if with_loans else Q(loan=False))
    return of_accounts(runs.filter(security=security) if security else runs, accounts).values_list(
        *("account", "security", "batch__due", "side", "held", "role"),
        F("quantity") - F("used"),
        F("amount") - F("used_amount"),
    )


@compiled
def _cash_balances(accounts: tuple[int, ...] | None) -> QuerySet[CashBalance]:
    return of_accounts(CashBalance.objects.all(), accounts)


def netted_obligations(
    accounts: Accounts = None, *, security: int | None = None, with_loans: bool = False
) -> list[Obligation]:
    """What netting has left open, which is what a cycle settles.

    A lender's wait for its shares is left out unless asked for, since collateral has already paid for it.
    """
    whose = None if accounts is None else tuple(accounts)
    if whose == ():
        return []
    rows = _open_runs(whose, security, with_loans)
    found = [
        Obligation(account, traded, due, shares, -cash, held, STAGE_OF_ROLE[role])
        if side == Side.BUY
        else Obligation(account, traded, due, -shares, cash, held, STAGE_OF_ROLE[role])
        for account, traded, due, side, held, role, shares, cash in rows
    ]
    for row in () if security else _cash_balances(whose):
        found.append(Obligation(row.account_id, None, row.due, 0, row.amount, 0, STAGE_OF_ROLE[row.role]))
    return found


@article("364")
def obligations_at_close(day: date, accounts: Accounts = None) -> list[Obligation]:
    """What was open at that day's close. The record does not tell a lender's wait from a purchase."""
    rows = of_accounts(OpenPosition.objects.filter(date=day), accounts)
    return [
        Obligation(
            account, security, due, shares if side == Side.BUY else -shares, cash, held, STAGE_OF_ROLE[role]
        )
        for account, security, due, side, shares, cash, held, role in rows.values_list(
            "account", "security", "due", "side", "quantity", "amount", "held", "role"
        )
    ]


def _lent_at_close(day: date, last_movement: int, accounts: Accounts) -> int:
    """The amount of the loans that were still out: what was borrowed by then, less what had gone back."""
    lent: Counter[tuple[int, int, int]] = Counter()
    still_out = set()
    for account, security, batch, amount, ended_on in of_accounts(
        Loan.objects.filter(date__lte=day), accounts
    ).values_list("account", "offer__security", "batch", "collateral", "ended_on"):
        lent[account, security, batch] += amount
        if ended_on is None or ended_on > day:
            still_out.add((account, security, batch))
    if not still_out:
        return 0
    runs = Run.objects.filter(loan=True, batch__in={batch for _account, _security, batch in still_out})
    # Restated shares live on in another run of the same loan.
    ended = Movement.objects.filter(run__in=runs, id__lte=last_movement).exclude(kind=Outcome.RESTATED)
    for account, security, batch, paid in ended.values_list("account", "security", "run__batch").annotate(
        paid=-Sum("amount")
    ):
        lent[account, security, batch] -= paid
    return sum(lent[key] for key in still_out)


def amount_open_at_close(day: date, last_movement: int, accounts: Accounts = None) -> int:
    """What was left to pay and to collect at a close. Loans stay out, as in ``open_obligations``."""
    recorded = sum(abs(each.cash) for each in obligations_at_close(day, accounts))
    return recorded - _lent_at_close(day, last_movement, accounts)
