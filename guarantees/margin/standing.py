"""Every agent's requirement against its collateral at one moment. Nothing here writes."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime

import numpy as np
from django.db.models import F, Max, QuerySet, Sum

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.arrays import distinct
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from guarantees.collateral.holdings import Holdings
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.rules.sufficiency import AccountRisk, Standing, uncovered_parts
from guarantees.margin.valuation import Valuation
from guarantees.models import Call, Charge, Draw, Fund, FundRequirement, Layer
from guarantees.models.calls import UNPAID


@compiled
def _uncollected() -> QuerySet[Charge, tuple[int, int]]:
    charges = Charge.objects.filter(UNPAID).exclude(concept=Call.Concept.COVER, answers_for=None)
    return charges.values_list("agent_id").annotate(left=Sum(F("amount") - F("paid")))


def uncollected_by_agent() -> dict[int, int]:
    """The total of each agent's unpaid charges other than margin cover, by id. It holds back withdrawals."""
    return dict(_uncollected())


def fund_requirements() -> dict[int, int]:
    """The clearing fund requirements of the latest month that has any, by agent id."""
    month = FundRequirement.objects.aggregate(month=Max("month"))["month"]
    return dict(FundRequirement.objects.filter(month=month).values_list("agent_id", "amount"))


@article("418", "422")
class Assessment:
    """Every account's risk, worked out once, and every agent's collateral.

    To try a deposit or a haircut, change ``holdings`` and ask for ``standings`` again.
    """

    def __init__(self, valuation: Valuation, positions: Positions, roster: Roster | None = None) -> None:
        self.valuation = valuation
        self.roster = roster or Roster(valuation.parameters.day)
        valuation.look_up(distinct(np.concatenate([positions.ordinary.security, positions.late.security])))
        self.holdings = Holdings(valuation)
        self.defaulters = suspended_agents(Suspension.Kind.DEFINITIVE)
        self.accounts = self._account_risks(positions)
        self.funds = fund_requirements()
        self._charges = uncollected_by_agent()
        restitutions = Call.objects.open().filter(concept=Call.Concept.RESTITUTION)
        self._restitutions = Counter(dict(restitutions.values_list("agent_id", "amount")))
        if self.defaulters:
            # Cash that a share of the clearing fund advanced to a default will be restored (article 454),
            # so its owner is not called for it meanwhile.
            advances = Draw.objects.filter(reason__in=Draw.PASSING, layer=Layer.MUTUAL)
            for code, amount in advances.values_list("owner", "amount"):
                self._restitutions[self.roster.by_code[code].pk] += amount

    def _account_risks(self, positions: Positions) -> list[AccountRisk]:
        accounts = distinct(np.concatenate([positions.ordinary.account, positions.late.account]))
        traders = {account: self.roster.trader(account).pk for account in accounts}
        ordinary, late = (
            {account: parts.risk for account, parts in each.items()}
            for each in self.valuation.account_parts(positions, traders)
        )
        risks = []
        for account in accounts:
            agent, clearer = traders[account], self.roster.settler(account).pk
            answered = agent != clearer and (account in positions.answered or agent in self.defaulters)
            risks.append(
                AccountRisk(account, agent, clearer, ordinary.get(account, 0), late.get(account, 0), answered)
            )
        return risks

    @article("208")
    def _fund_requirement(self, agent: Agent, held: int) -> int:
        """Until its first opening sets one, an admitted agent keeps its first contribution in the fund.

        That never exceeds what it holds, so nobody is called before its first day.
        """
        parameters = self.valuation.parameters
        if not agent.clears:
            return 0
        if self.roster.is_member(agent) and agent.pk in self.funds:
            return self.funds[agent.pk]
        starting = agent.starts_on and agent.starts_on >= parameters.day and agent.ends_on is None
        return min(parameters.integer("clearing_fund_minimum"), held) if starting else 0

    def _own_standing(self, agent: Agent, accounts: list[AccountRisk]) -> Standing:
        member = self.roster.is_member(agent)
        in_fund = self.holdings.collateral(Fund.CLEARING_FUND.account(agent.code))
        return Standing(
            minimum=self.valuation.parameters.integer("minimum_contribution") if member else 0,
            own_ordinary=sum(account.ordinary for account in accounts),
            own_extraordinary=sum(account.extraordinary for account in accounts),
            contributions=self.holdings.collateral(Fund.CONTRIBUTIONS.account(agent.code)),
            fund_requirement=self._fund_requirement(agent, in_fund.total),
            clearing_fund=in_fund,
            restitution=self._restitutions.get(agent.pk, 0),
            unpaid_charges=self._charges.get(agent.pk, 0),
        )

    def standings(self, *, adjusted: bool = False) -> dict[int, Standing]:
        """Each agent's standing, by id. With ``adjusted``, after moving cash between its two funds."""
        accounts = defaultdict(list)
        for account in self.accounts:
            accounts[account.agent].append(account)
        codes = {pk: agent.code for pk, agent in self.roster.agents.items()}
        own = {pk: self._own_standing(agent, accounts[pk]) for pk, agent in self.roster.agents.items()}
        ordinary: Counter[int] = Counter()
        late: Counter[int] = Counter()
        for pk, standing in own.items():
            for clearer, parts in uncovered_parts(accounts[pk], standing.contributions, codes).items():
                ordinary[clearer] += parts[0]
                late[clearer] += parts[1]
        whole = {
            pk: replace(standing, answered_ordinary=ordinary[pk], answered_extraordinary=late[pk])
            for pk, standing in own.items()
        }
        if not adjusted:
            return whole
        return {pk: each if pk in self.defaulters else each.adjusted() for pk, each in whole.items()}


def assess(at: datetime, positions: Positions) -> dict[int, Standing]:
    """Every agent's standing at that moment, by agent id."""
    return Assessment(Valuation(at), positions).standings()
