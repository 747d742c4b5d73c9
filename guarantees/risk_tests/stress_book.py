"""Loading what the stress test works on: positions, collateral and scenarios. Nothing here writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from django.db.models import QuerySet
from django.utils.functional import cached_property

from ccvportal.agents.groups import taken_together
from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.compiled import compiled
from ccvportal.common.money import CASH, MILLION, PRICE_UNITS_PER_CENTAVO
from ccvportal.market.history import History
from ccvportal.market.models import Security
from guarantees.collateral.holdings import Holdings
from guarantees.margin.determinations import valuation_of
from guarantees.margin.rules.exposure import CASH_BALANCE, Positions
from guarantees.margin.rules.market_risk import Floats, returns_over
from guarantees.margin.rules.sufficiency import AccountRisk, Collateral, Standing
from guarantees.margin.snapshots import accounts_of, positions_of
from guarantees.margin.valuation import Valuation
from guarantees.models import Determination, Fund, Shock
from guarantees.risk_tests.stress_rules import Book, Moves, Outcome, Pledged, stressed, without_excess


@compiled
def _shocks() -> QuerySet[Shock, tuple[str, int | None, int]]:
    return Shock.objects.order_by("scenario").values_list("scenario", "security_id", "move")


@lru_cache(maxsize=1)
def _past_moves(history: History, days: int) -> Floats:
    """A row for each security, and a last one of zeros. A history is one object until its prices change."""
    moves = returns_over(history.closes, days)
    return np.vstack([moves.T, np.zeros(len(moves))])


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """The past moves, or staff's scenarios, and what they would do."""

    names: list[str]
    historical: bool
    moves: Moves
    outcome: Outcome


class StressedMarket:
    """The agents, in the order of a ``Book``'s rows, with their positions and collateral at one moment."""

    def __init__(
        self,
        valuation: Valuation,
        positions: Positions,
        accounts: Sequence[AccountRisk],
        standings: Mapping[int, Standing],
        roster: Roster,
        holdings: Holdings | None = None,
    ) -> None:
        self.valuation, self.roster, self._holdings = valuation, roster, holdings
        self._exposure = positions.ordinary + positions.late
        self._accounts = sorted(accounts, key=lambda each: each.account)
        ids = {*standings, *(pk for each in accounts for pk in (each.agent, each.clearing_agent))}
        self.agents = sorted((roster.agents[pk] for pk in ids), key=lambda agent: agent.code)
        self.standings = [standings.get(agent.pk, Standing()) for agent in self.agents]

    @classmethod
    def determined(cls, determination: Determination) -> "StressedMarket":
        """As a determination found it. Which securities were pledged is read from the books as they are."""
        standings = {row.agent_id: row.standing for row in determination.requirements.all()}
        found = valuation_of(determination), positions_of(determination), accounts_of(determination)
        return cls(*found, standings, Roster(determination.date))

    @cached_property
    def _defaulters(self) -> set[int]:
        return suspended_agents(Suspension.Kind.DEFINITIVE)

    @cached_property
    def _kept(self) -> dict[Fund, list[Collateral]]:
        """What nobody could withdraw. An agent that is in default already can take nothing out."""
        caps = [self.valuation.parameters.ratio(f"{fund}_securities_cap") for fund in Fund]
        pairs = [
            (each.contributions, each.clearing_fund)
            if agent.pk in self._defaulters
            else without_excess(each, *caps)
            for agent, each in zip(self.agents, self.standings, strict=True)
        ]
        return {fund: [pair[place] for pair in pairs] for place, fund in enumerate(Fund)}

    @cached_property
    def _pledges(self) -> dict[tuple[Fund, int], dict[int, float]]:
        """How much of what is kept is in each security, by fund and agent's row."""
        kept = {
            (fund, row): each.securities
            for fund in Fund
            for row, each in enumerate(self._kept[fund])
            if each.securities
        }
        if not kept:
            return {}
        holdings = self._holdings or Holdings(self.valuation)
        accounts = {(fund, row): fund.account(self.agents[row].code) for fund, row in kept}
        keys = {key for account in accounts.values() for key in holdings.of(account)} - {CASH}
        ids = dict(Security.objects.filter(key__in=keys).values_list("key", "id"))
        pledges = {}
        for place, account in accounts.items():
            held = holdings.of(account).items()
            values = {
                ids[key]: holdings.pledge(key, account.owner).value(n) for key, n in held if key != CASH
            }
            # What a share owes the capital does not fall with the securities that stand behind it.
            at_risk, whole = max(0, kept[place] + holdings.owed(account)), sum(values.values())
            # Securities that have left since the determination move like one of which nothing is known.
            weights = {pk: value / whole for pk, value in values.items()} if whole else {CASH_BALANCE: 1.0}
            pledges[place] = {pk: at_risk * weight for pk, weight in weights.items()}
        return pledges

    @cached_property
    def securities(self) -> Integers:
        pledged = np.array([pk for each in self._pledges.values() for pk in each], np.int64)
        return np.array(distinct(np.concatenate([self._exposure.security, pledged])), np.int64)

    def _pledged(self, fund: Fund) -> Pledged:
        table = np.zeros((len(self.agents), len(self.securities)))
        for row in range(len(self.agents)):
            if values := self._pledges.get((fund, row)):
                table[row, np.searchsorted(self.securities, list(values))] = list(values.values())
        return Pledged(np.array([each.total for each in self._kept[fund]], np.float64), table)

    def _is_mutual(self, agent: Agent) -> bool:
        return agent.clears and self.roster.is_member(agent) and agent.pk not in self._defaulters

    @cached_property
    def book(self) -> Book:
        exposure, accounts = self._exposure, self._accounts
        rows = np.searchsorted([each.account for each in accounts], exposure.account)
        values = np.zeros((len(accounts), len(self.securities)))
        worth = self.valuation.values(exposure).astype(np.float64) / PRICE_UNITS_PER_CENTAVO
        values[rows, np.searchsorted(self.securities, exposure.security)] = worth
        places = {agent.pk: row for row, agent in enumerate(self.agents)}
        groups = {agent.pk: place for place, each in enumerate(taken_together(self.agents)) for agent in each}
        return Book(
            values,
            loss_to_market=-np.bincount(rows, worth + exposure.amount, len(accounts)).astype(np.float64),
            traders=np.array([places[each.agent] for each in accounts], np.int64),
            clearers=np.array([places[each.clearing_agent] for each in accounts], np.int64),
            contributions=self._pledged(Fund.CONTRIBUTIONS),
            shares=self._pledged(Fund.CLEARING_FUND),
            groups=np.array([groups[agent.pk] for agent in self.agents], np.int64),
            mutual=np.array([self._is_mutual(agent) for agent in self.agents], np.bool_),
        )

    def _history(self) -> tuple[list[str], Moves] | None:
        """Every past move. A security with too little history moves against its holder by the flat rate."""
        valuation = self.valuation
        past = _past_moves(valuation.history, valuation.method.horizon_days)
        if not past.shape[1]:
            return None
        modelled = valuation.modelled(self.securities)
        prices = past[np.where(modelled, valuation.columns(self.securities), -1)]
        names = valuation.history.dates[: past.shape[1]].astype(str).tolist()
        return names, Moves(prices, np.where(modelled, 0.0, float(valuation.method.flat_rate)))

    def _defined(self) -> tuple[list[str], Moves] | None:
        scenarios: dict[str, dict[int | None, float]] = {}
        for name, security, move in _shocks():
            scenarios.setdefault(name, {})[security] = move / MILLION
        if not scenarios:
            return None
        held = self.securities.tolist()
        prices = [[lines.get(pk, lines.get(None, 0.0)) for pk in held] for lines in scenarios.values()]
        return list(scenarios), Moves.of(np.array(prices).T)

    @cached_property
    def scenario_sets(self) -> list[ScenarioSet]:
        """The past moves and then staff's scenarios. With no open position there is nothing to apply."""
        found = {True: self._history(), False: self._defined()} if len(self._exposure) else {}
        return [
            ScenarioSet(each[0], historical, each[1], stressed(self.book, each[1]))
            for historical, each in found.items()
            if each
        ]
