"""How an agent's collateral stands, for whoever enters or approves a movement."""

from typing import Any

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.lock import snapshot
from ccvportal.common.money import CASH, money_text
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.posting import Move
from ccvportal.portal.collateral.changes import balance_changes
from ccvportal.portal.margin.overview import overview_of
from ccvportal.web.commands import Facts
from ccvportal.web.routes import Words
from guarantees.clearing_fund.share_advances import with_repayments
from guarantees.collateral import withdrawals
from guarantees.collateral.investment_decisions import last_day_to_publish
from guarantees.models import Deposit, Fund, InvestmentSession, Withdrawal
from settlement.positions.for_margin import open_positions


def withdrawable(agent: Agent) -> dict[str, Any]:
    """The most of each holding that could leave now, if nothing else did."""
    with snapshot():
        assessment = withdrawals.assessment_for(clock.stamp_now(""), open_positions())
    standing = assessment.standings()[agent.pk]
    most = [
        Withdrawal(
            fund=fund,
            asset=asset,
            amount=withdrawals.most_withdrawable(assessment, standing, agent, fund, asset),
        )
        for fund in (list(Fund) if agent.clears else [Fund.CONTRIBUTIONS])
        for asset in dict.fromkeys([CASH, *assessment.holdings.of(fund.account(agent.code))])
    ]
    return {"agent": agent, "standing": standing, "most": most}


def withdrawal_limits(agent: Agent) -> Facts:
    found = withdrawable(agent)
    facts: list[tuple[Words, Any]] = []
    for row in found["most"]:
        names = {"fund": row.get_fund_display(), "security": row.asset}
        if row.asset == CASH:
            facts.append((_("Most that can leave the %(fund)s") % names, row.holding))
        else:
            facts.append((_("Or shares of %(security)s, from the %(fund)s") % names, f"{row.amount:,}"))
    facts.append((_("Required now, with the latest trades"), money_text(found["standing"].requirement)))
    if found["standing"].unpaid_charges:
        facts.append((_("Charges not yet collected"), money_text(found["standing"].unpaid_charges)))
    return facts


def open_calls(agent: Agent) -> Facts:
    return [(call.get_concept_display(), money_text(call.amount)) for call in overview_of(agent).calls]


def deposit_facts(row: Deposit) -> Facts:
    return [
        (_("Agent"), row.agent.code),
        (row.get_fund_display(), row.holding),
        (row.get_means_display(), row.reference or "—"),
        *([(_("In place of"), row.replaced_holding)] if row.replaced_asset else []),
    ]


def arrival_changes(agent: Agent, fund: Fund, asset: str, amount: int, source: Account = OUTSIDE) -> Facts:
    """What that much would do to the fund on reaching it, beside the calls that it would pay."""
    moves = with_repayments([Move(source, Fund(fund).account(agent.code), amount, asset)])
    return [*balance_changes(moves), *open_calls(agent)]


def withdrawal_facts(row: Withdrawal) -> Facts:
    return [(_("Agent"), row.agent.code), (row.get_fund_display(), row.holding)]


def session_facts(session: InvestmentSession) -> Facts:
    return [
        (_("Session of"), session.held_on.isoformat()),
        (_("The Committee's minute"), session.minute),
        (_("To be published by"), last_day_to_publish(session).isoformat()),
    ]
