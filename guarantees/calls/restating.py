"""Giving a charge or a debt a new figure after some of it has been paid.

No payment is undone. What an agent overpaid is owed to it as a refund, and what it was overpaid is charged to
it as a recovery, so each moves by a new posting and may wait for cash like any other. The caller holds the
lock, restates all that changes, and then calls ``settle_restated``.
"""

from collections import Counter
from collections.abc import Collection
from datetime import datetime

from django.db.models import F

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import NewCharge, collect, payers, raise_charges
from guarantees.calls.debts import REFUND, NewDebt, pay_debts, stored_debt
from guarantees.margin.rules.exposure import Positions
from guarantees.models import Charge, Debt, Fund
from guarantees.words import Concept

RECOVERY = "/recovery"


def _set_debt(stamp: Stamp, debt: NewDebt) -> None:
    if not Debt.objects.filter(key=debt.key).update(amount=debt.amount):
        if not debt.amount:
            return
        stored_debt(stamp, debt).save()
    audit.record(stamp, "debts.restate", debt.key, amount=debt.amount)


def restate_charge(stamp: Stamp, charge: NewCharge) -> None:
    """Make this what the agent pays in all. A clearing agent that paid in its place is refunded first."""
    stored = Charge.objects.filter(key=charge.key).first()
    refunded = dict(Debt.objects.filter(key__startswith=f"{charge.key}{REFUND}").values_list("agent", "paid"))
    to_refund = max((stored.paid if stored else 0) - charge.amount, sum(refunded.values()))
    raise_charges(stamp, [charge._replace(amount=charge.amount + to_refund)])
    left = to_refund - sum(refunded.values())
    for payer, paid in reversed(payers(stored).items()) if stored else ():
        more = min(left, paid - (so_far := refunded.get(payer.pk, 0)))
        left -= more
        key, fund = f"{charge.key}{REFUND}/{payer.code}", Fund.CONTRIBUTIONS.account(payer.code)
        _set_debt(
            stamp, NewDebt(key, charge.concept, payer, charge.target, fund, so_far + more, charge.group)
        )


def restate_debt(stamp: Stamp, debt: NewDebt, holder: Agent, concept: Concept) -> None:
    """Make this what the CCV pays in all. ``holder`` owns the account paid, and returns any excess."""
    key = f"{debt.key}{RECOVERY}"
    paid = Debt.objects.filter(key=debt.key).values_list("paid", flat=True).first() or 0
    recovered = Charge.objects.filter(key=key).values_list("paid", flat=True).first()
    to_recover = max(paid - debt.amount, recovered or 0)
    _set_debt(stamp, debt._replace(amount=debt.amount + to_recover))
    if to_recover or recovered is not None:
        raise_charges(stamp, [NewCharge(key, concept, holder, debt.source, to_recover, debt.group)])


def settle_restated(
    stamp: Stamp, concept: Concept, keys: Collection[str], positions: Positions, due_at: datetime
) -> None:
    """Collect what is now owed under these keys, call the rest for ``due_at``, and pay what the CCV can."""
    CallBook(stamp).save()
    collect(stamp, concept, positions, due_at, keys=[*keys, *(f"{key}{RECOVERY}" for key in keys)])
    pay_debts(stamp)


def returns(prefix: str, *, unpaid: bool = False) -> Counter[str]:
    """How much goes back, or has yet to, under each charge or debt whose key starts in this way."""
    found: Counter[str] = Counter()
    figure = F("amount") - F("paid") if unpaid else F("amount")
    for model, mark in ((Debt, REFUND), (Charge, RECOVERY)):
        rows = model.objects.filter(key__startswith=prefix, key__contains=mark)
        for key, amount in rows.values_list("key", figure):
            found[key.partition(mark)[0]] += amount
    return found
