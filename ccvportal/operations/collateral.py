"""Verbs on collateral that also need positions, or that may let waiting trades register (article 327)."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.models import Transfer
from guarantees.calls import cover, deadlines
from guarantees.calls.call_book import short_agents
from guarantees.collateral import deposits, investments, withdrawals
from guarantees.models import Deposit, Fund, Withdrawal
from settlement.defaults.takeover import require_annullable
from settlement.positions.for_margin import open_positions
from settlement.registration.registering import register_covered


@contextmanager
def registering(stamp: Stamp) -> Iterator[None]:
    """Register waiting trades afterwards, if an agent has stopped being short or suspended."""
    short, suspended = short_agents(), suspended_agents()
    yield
    if (short and short - short_agents()) or (suspended and suspended - suspended_agents()):
        register_covered(stamp)


@locked
def deposit(
    stamp: Stamp,
    agent: Agent,
    fund: str,
    asset: str,
    amount: int,
    *,
    key: str = "",
    reference: str = "",
    source: Account = OUTSIDE,
    announced: Deposit | None = None,
) -> Deposit | None:
    """Book the advice of a deposit. A repeated ``key`` changes nothing and gives None."""
    with registering(stamp):
        row = deposits.credit_deposit(
            stamp,
            agent,
            fund,
            asset,
            amount,
            key=key,
            reference=reference,
            source=source,
            announced=announced,
        )
    if row and row.replaced_asset:
        _release_replaced(stamp, row)
    return row


def _advice_key(reference: str) -> str:
    return f"deposit/{reference}"


@locked
def book_advice(
    stamp: Stamp, agent: Agent, asset: str, amount: int, reference: str, fund: str = ""
) -> Deposit | None:
    """With no fund, into that of the announcement that it matches, or else into contributions."""
    key = _advice_key(reference)
    if not fund and (earlier := Transfer.objects.filter(posting__key=key).first()):
        fund = earlier.target_kind
    announced = deposits.announcement_for(agent, asset, amount, reference, fund)
    fund = fund or (announced.fund if announced else Fund.CONTRIBUTIONS)
    return deposit(stamp, agent, fund, asset, amount, key=key, reference=reference, announced=announced)


@locked
def confirm_deposit(stamp: Stamp, row: Deposit, reference: str) -> None:
    """Staff have seen the advice of an announced deposit."""
    deposits.require_announced(row)
    key = _advice_key(reference)
    if not deposit(
        stamp, row.agent, row.fund, row.asset, row.amount, key=key, reference=reference, announced=row
    ):
        message = _("The advice %(reference)s has already confirmed another deposit.")
        raise Refusal("key_reused", message % {"reference": reference})


@locked
def withdraw(
    stamp: Stamp, agent: Agent, fund: str, asset: str, amount: int, reference: str = ""
) -> Withdrawal:
    return withdrawals.reserve_withdrawal(stamp, agent, fund, asset, amount, open_positions(), reference)


@locked
def substitute(
    stamp: Stamp,
    agent: Agent,
    fund: str,
    coming: tuple[str, int],
    leaving: tuple[str, int],
    reference: str = "",
) -> Deposit:
    """Announce a deposit on whose arrival something else leaves, in the same transaction (article 408)."""
    row = deposits.announce_deposit(stamp, agent, fund, *coming, reference=reference, replacing=leaving)
    assessment = withdrawals.assessment_for(stamp, open_positions())
    assessment.holdings.add(row.account, *coming)
    withdrawals.check_withdrawal(assessment, agent, fund, *leaving)
    return row


def _release_replaced(stamp: Stamp, row: Deposit) -> None:
    try:
        withdraw(stamp, row.agent, row.fund, row.replaced_asset, row.replaced_amount, f"deposit/{row}")
    except Refusal as refusal:
        # The money has arrived, so the deposit stands even though the excess has since gone.
        row.note = refusal.message
        row.save()
        notify(
            stamp,
            Topic.COLLATERAL,
            "substitution.incomplete",
            row.agent.code,
            gettext_noop("Deposit %(folio)s arrived, but your excess no longer lets %(holding)s leave."),
            link=links.WITHDRAWALS,
            folio=row,
            holding=row.replaced_holding,
        )


@locked
def fail_withdrawal(stamp: Stamp, row: Withdrawal, reason: str) -> None:
    with registering(stamp):
        withdrawals.fail_withdrawal(stamp, row, reason)


@locked
def fund_own_account(
    stamp: Stamp, account: Account, amount: int, *, key: str = "", reference: str = ""
) -> None:
    with registering(stamp):
        deposits.fund_own_account(stamp, account, amount, key=key, reference=reference)


@locked
def credit_yield(stamp: Stamp) -> dict[str, int]:
    with registering(stamp):
        return {"days": investments.credit_yield(stamp)}


@locked
def cover_non_clearing_agents(stamp: Stamp) -> None:
    if cover.uncovered_overnight(stamp).exists():
        with registering(stamp):
            cover.cover_from_clearing_agents(stamp, open_positions())


@locked
def annul_suspension(stamp: Stamp, agent: Agent, reason: str) -> None:
    require_annullable(agent)
    with registering(stamp):
        deadlines.annul_suspension(stamp, agent, reason)


@locked
def lift_suspension(stamp: Stamp, agent: Agent) -> None:
    with registering(stamp):
        deadlines.lift_suspension(stamp, agent)
