"""What takes collateral out of the funds. It needs the open positions, which ``guarantees`` cannot read."""

from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from guarantees.collateral import deposits, withdrawals
from guarantees.collateral.deposits import DepositCredited
from guarantees.models import Deposit, Fund, Withdrawal
from settlement.positions.for_margin import open_positions


@locked
def withdraw(
    stamp: Stamp, agent: Agent, fund: Fund, asset: str, amount: int, reference: str = ""
) -> Withdrawal:
    return withdrawals.reserve_withdrawal(stamp, agent, fund, asset, amount, open_positions(), reference)


@article("408")
@locked
def substitute(
    stamp: Stamp,
    agent: Agent,
    fund: Fund,
    coming: tuple[str, int],
    leaving: tuple[str, int],
    reference: str = "",
) -> Deposit:
    """Announce a deposit on whose arrival something else leaves, in the same transaction."""
    row = deposits.announce_deposit(stamp, agent, fund, *coming, reference=reference, replacing=leaving)
    assessment = withdrawals.assessment_for(stamp, open_positions())
    assessment.holdings.add(row.account, *coming)
    withdrawals.check_withdrawal(assessment, agent, fund, *leaving)
    return row


@article("408")
def release_replaced(credited: DepositCredited) -> None:
    """If the deposit was half of a substitution, let the other half leave."""
    stamp, row = credited.stamp, credited.deposit
    if not row.replaced_asset:
        return
    try:
        withdraw(stamp, row.agent, Fund(row.fund), row.replaced_asset, row.replaced_amount, f"deposit/{row}")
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
