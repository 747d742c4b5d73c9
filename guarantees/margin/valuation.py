"""The risk of positions at one moment: the market-risk model over the market's prices."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from django.utils.functional import cached_property
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import PRICE_UNITS_PER_CENTAVO, rounded
from ccvportal.market.history import History, history_version, load_history
from ccvportal.market.prices import Mark, last_close_known, marks
from ccvportal.rulebook.parameters import Parameters, parameters_on
from guarantees.margin.add_on_basis import Basis, policy_of
from guarantees.margin.add_ons import AddOns
from guarantees.margin.rules.add_ons import Exact
from guarantees.margin.rules.exposure import CASH_BALANCE, Exposure, Positions
from guarantees.margin.rules.market_risk import Floats, Method, Model, Scenarios


def method_of(parameters: Parameters) -> Method:
    return Method(**{field.name: parameters.value(f"margin_{field.name}") for field in fields(Method)})


@lru_cache(maxsize=2)
def _modelled_market(version: tuple[Any, ...], method: Method) -> tuple[History, Scenarios]:
    history = load_history(version[0] if version else date.min, method.window + method.warm_up + 1)
    return history, Model(history.closes, method).scenarios()


@dataclass(frozen=True)
class RiskParts:
    """The terms of an account's risk, in centavos. Only the add-ons are rounded already."""

    portfolio: Fraction
    flat: Fraction
    loss_to_market: Fraction
    concentration: int = 0
    wrong_way: int = 0

    @property
    def risk(self) -> int:
        add_ons = self.concentration + self.wrong_way
        return max(0, rounded(self.portfolio + self.flat + self.loss_to_market + add_ons))


class Valuation:
    """The marks and the history that one moment may see, each read once.

    ``parameters``, ``prices``, ``basis`` and ``last_close`` stand in for those in force, to try a change or
    to work out a past figure.
    """

    def __init__(
        self,
        at: datetime,
        security_ids: Collection[int] = (),
        *,
        parameters: Parameters | None = None,
        prices: Mapping[int, int] | None = None,
        basis: Basis | None = None,
        last_close: date | None = None,
    ) -> None:
        self.at = at
        self._last_close = last_close
        self.parameters = parameters or parameters_on(local(at).date())
        self.method = method_of(self.parameters)
        self.policy = policy_of(self.parameters)
        self.basis = basis or Basis(at, self.parameters)
        self.prices = dict(prices or {})
        # Those that were looked up, and not given.
        self.marks: dict[int, Mark] = {}
        self._looked_up = {CASH_BALANCE, *self.prices}
        self.look_up(security_ids)

    def look_up(self, security_ids: Collection[int]) -> None:
        if new := set(map(int, security_ids)) - self._looked_up:
            self.marks |= (found := marks(self.at, new))
            self.prices |= {security: mark.price for security, mark in found.items()}
            self._looked_up |= new

    @cached_property
    def _market(self) -> tuple[History, Scenarios]:
        return _modelled_market(history_version(self._last_close or last_close_known(self.at)), self.method)

    @property
    def history(self) -> History:
        return self._market[0]

    @property
    def last_close(self) -> date:
        """The history's last date, or the earliest of all dates if it is empty."""
        return self.history.dates[-1].item() if len(self.history.dates) else date.min

    @property
    def scenarios(self) -> Scenarios:
        return self._market[1]

    def _figures(self, exposure: Exposure) -> tuple[NDArray[Any], NDArray[Any]]:
        """The ``values`` and the amounts, as 64-bit integers if no sum of them could overflow those."""
        self.look_up(securities := distinct(exposure.security))
        table = np.zeros(max(securities, default=0) + 1, np.int64)
        table[securities] = [self.prices.get(security, 0) for security in securities]
        prices, shares, amounts = table[exposure.security], exposure.quantity, exposure.amount
        most = np.abs(shares * prices.astype(float)) + np.abs(amounts * float(PRICE_UNITS_PER_CENTAVO))
        if most.sum() >= 2**62:
            prices, shares, amounts = (each.astype(object) for each in (prices, shares, amounts))
        unmarked = (prices == 0) & (shares != 0)
        return np.where(unmarked, amounts * -PRICE_UNITS_PER_CENTAVO, shares * prices), amounts

    def values(self, exposure: Exposure) -> Exact:
        """Each entry's shares at the mark, in millionths. With no mark at all, at their own amount."""
        return self._figures(exposure)[0].astype(object)

    def columns(self, securities: Integers) -> Integers:
        """Each security's column in the history; -1 if it has no close there."""
        known = self.history.securities
        if not len(known):
            return np.full(len(securities), -1)
        places = np.minimum(np.searchsorted(known, securities), len(known) - 1)
        return np.where(known[places] == securities, places, -1)

    def modelled(self, securities: Integers) -> NDArray[np.bool_]:
        return np.append(self.scenarios.modelled, False)[self.columns(securities)]

    def table(self, exposure: Exposure, values: Exact, rows: Integers, count: int) -> Floats:
        """Values in centavos, each added to its row and to its security's column of the history."""
        table = np.zeros((count, len(self.history.securities) + 1))
        centavos = values.astype(np.float64) / PRICE_UNITS_PER_CENTAVO
        np.add.at(table, (rows, self.columns(exposure.security)), centavos)
        return table[:, :-1]

    @article("420.I", "420.II")
    def parts(self, exposure: Exposure) -> dict[int, RiskParts]:
        """The terms of each account's risk, before add-ons. No account offsets another."""
        if not len(exposure):
            return {}
        is_first = np.diff(exposure.account, prepend=-1) != 0
        accounts, starts, rows = exposure.account[is_first], np.flatnonzero(is_first), is_first.cumsum() - 1
        values, amounts = self._figures(exposure)
        figures = self.scenarios.portfolio_figure(self.table(exposure, values, rows, len(accounts)))
        unmodelled = np.where(self.modelled(exposure.security), 0, np.abs(values))
        flat, worth, cash = (np.add.reduceat(each, starts).tolist() for each in (unmodelled, values, amounts))
        return {
            account: RiskParts(
                Fraction(figures[row]),
                self.method.flat_rate * Fraction(flat[row], PRICE_UNITS_PER_CENTAVO),
                -Fraction(worth[row], PRICE_UNITS_PER_CENTAVO) - cash[row],
            )
            for row, account in enumerate(accounts.tolist())
        }

    def account_parts(
        self, positions: Positions, traders: Mapping[int, int]
    ) -> tuple[dict[int, RiskParts], dict[int, RiskParts]]:
        """The terms of each account's ordinary risk and of its extraordinary risk, with their add-ons.

        ``traders`` gives the id of the agent that trades in each account. Give all of an agent's positions,
        since they would be closed out together.
        """
        ordinary, late = self.parts(positions.ordinary), self.parts(positions.late)
        if self.policy.charges and (ordinary or late):
            add_ons = AddOns(self, positions, traders, self.policy)
            for parts in (ordinary, late):
                for account, (concentration, wrong_way) in add_ons.by_account(late=parts is late).items():
                    parts[account] = replace(parts[account], concentration=concentration, wrong_way=wrong_way)
        return ordinary, late

    def by_account(self, exposure: Exposure) -> dict[int, int]:
        return {account: parts.risk for account, parts in self.parts(exposure).items()}

    def risk(self, exposure: Exposure, agent: int = 0, elsewhere: Positions | None = None) -> int:
        """The risk in centavos of all these positions, taken as one account.

        The add-ons depend on the id of the ``agent`` whose account it is, and on what it has ``elsewhere``.
        """
        columns, others = exposure.columns, elsewhere or Positions()
        columns[0] = 0
        positions = Positions(Exposure.summed(np.hstack([columns, others.ordinary.columns])), others.late)
        traders = dict.fromkeys([0, *others.ordinary.account.tolist(), *others.late.account.tolist()], agent)
        ordinary, _late = self.account_parts(positions, traders)
        return ordinary[0].risk if 0 in ordinary else 0
