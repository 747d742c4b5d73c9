"""All that a defaulter owes and has at one moment, and the loss that follows. Nothing here writes."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q, QuerySet
from django.utils.functional import cached_property

from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import holdings
from guarantees.calls.charges import unpaid_charges
from guarantees.clearing_fund import waterfall
from guarantees.clearing_fund.rules import Allocation, Resources, beyond_cash, capital_lacks, meet, total_of
from guarantees.models import Call, Charge, Default
from settlement.cycles.early_deliveries import unlinked_shares
from settlement.defaults.rules import Loss, Position
from settlement.defaults.unsettled import cleared_accounts, registered
from settlement.models import CloseOut
from settlement.words import Side


@dataclass(frozen=True)
class Plan:
    """A loss, the layers of the waterfall, and the parts that it would draw from them."""

    loss: Loss
    layers: list[Resources]
    parts: list[Allocation]

    @property
    def to_meet(self) -> int:
        """The loss, or nothing where the close-out left a gain."""
        return max(self.loss.total, 0)

    @property
    def uncovered(self) -> int:
        return max(0, self.loss.total - total_of(self.parts))

    @property
    def against_securities(self) -> dict[Account, int]:
        """What the capital would advance for each share whose cash does not reach its part."""
        return beyond_cash(self.parts, self.layers)

    @property
    def capital_lacks(self) -> int:
        return capital_lacks(self.parts, self.layers)


class Estate:
    """A defaulter's positions, cash, collateral and charges.

    It takes in every account that the agent clears, since the agent is the CCV's counterparty in all of them.
    ``own`` is the defaulter and then the non-clearing agents that caused its default. With no ``default`` it
    describes an agent in good standing, for a rehearsal. ``at`` is the moment of the marks, by default now.
    """

    def __init__(
        self, day: date, agent: Agent, default: Default | None = None, at: datetime | None = None
    ) -> None:
        self.day, self.agent, self.default, self.at = day, agent, default, at
        self.settlement_account = Account(agent.code, Kind.SETTLEMENT)
        self.own = [agent, *(default.causers.all() if default else ())]
        self.accounts = cleared_accounts(agent)
        self.unsettled = registered(self.accounts)
        self.held = Counter(holdings(self.settlement_account))
        self.claims = Counter(dict(default.broker_claims.values_list("asset", "amount")) if default else {})
        recorded = (
            CloseOut.objects.filter(default=default, state=CloseOut.State.RECORDED) if default else None
        )
        self.executions = [] if recorded is None else list(recorded.select_related("security").order_by("pk"))
        self.advanced = waterfall.advanced(default)

    @classmethod
    def of(cls, day: date, default: Default, at: datetime | None = None) -> "Estate":
        return cls(day, default.agent, default, at)

    @cached_property
    def unlinked(self) -> Counter[str]:
        """The defaulter's early deliveries that cover no sale, by security."""
        return Counter(
            {key: n for (owner, key), n in unlinked_shares().items() if owner == self.agent.code and n}
        )

    @property
    def charges(self) -> QuerySet[Charge]:
        """The unpaid charges that join the loss: those of defaulters, in the accounts that this one clears.

        Cover does not, since it is margin or stands for one of those. A non-clearing agent clears nothing,
        and its own contributions may pay any charge of its own.
        """
        charges = unpaid_charges().exclude(concept=Call.Concept.COVER)
        if not self.agent.clears:
            return charges.filter(agent=self.agent)
        answered = Q(clearing_agent=self.agent, agent__in=suspended_agents(Suspension.Kind.DEFINITIVE))
        return charges.filter(Q(agent=self.agent, clearing_agent=None) | answered)

    @property
    def positions(self) -> list[Position]:
        broker = Counter({key: -shares for key, shares in self.claims.items()})
        for execution in self.executions:
            broker[execution.security.key] += 0 if execution.fund else execution.quantity
        shares, in_hand = self.unsettled.shares, self.held + self.unlinked + self.unsettled.early
        keys = {*broker, *in_hand, *(key for _side, key in shares)} - {CASH}
        # The broker takes shares in hand before those still to come, which must not look like a new position.
        met = bool(self.default and self.default.applied_at) and (loss := self.loss).total <= loss.charges
        rows = [
            Position(key, shares[Side.BUY, key], shares[Side.SELL, key], in_hand[key], broker[key], met)
            for key in sorted(keys)
        ]
        return [row for row in rows if row.bought or row.sold or row.in_hand or row.broker]

    @property
    def not_closed_out(self) -> list[Position]:
        return [position for position in self.positions if position.to_trade]

    @property
    def collateral(self) -> dict[tuple[Account, str], int]:
        """The pledged shares that have not been sold, in the order in which they would be."""
        funds = [Account(agent.code, Kind.CONTRIBUTIONS) for agent in self.own]
        funds.append(Account(self.agent.code, Kind.CLEARING_FUND))
        pledged = Counter(
            {(fund, key): n for fund in funds for key, n in holdings(fund).items() if key != CASH}
        )
        for execution in self.executions:
            if fund := execution.pledged_in:
                pledged[fund, execution.security.key] += execution.quantity
        return {key: shares for key, shares in pledged.items() if shares}

    @property
    def loss(self) -> Loss:
        return Loss(
            purchases=self.unsettled.amount(Side.BUY),
            sales=self.unsettled.amount(Side.SELL),
            cash_owed=self.unsettled.cash_to_pay - self.unsettled.cash_to_collect,
            charges=sum(charge.unpaid for charge in self.charges),
            advances=total_of(self.advanced),
            proceeds=sum(each.proceeds for each in self.executions if not each.fund) - self.claims[CASH],
            cash=self.held[CASH],
        )

    @property
    def has_more_to_meet(self) -> bool:
        loss = self.loss
        return bool(self.executions or self.advanced or loss.charges or loss.total > 0)

    @property
    def plan(self) -> Plan:
        """What the waterfall would draw now, with advances restored and sold collateral as cash."""
        coming = Counter({part.account: part.amount for part in self.advanced})
        for execution in self.executions:
            if fund := execution.pledged_in:
                coming[fund] += execution.proceeds
        loss, layers = self.loss, waterfall.resources(self.day, self.own, self.default, coming, self.at)
        return Plan(loss, layers, meet(loss.total, layers))
