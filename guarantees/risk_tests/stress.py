"""The daily stress test: whether the funds would cover the largest one and two defaults."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MILLION, PRICE_UNITS_PER_CENTAVO, rounded
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.ledger.accounts import CAPITAL
from ccvportal.ledger.balances import balance
from ccvportal.market.models import Security
from guarantees.margin.determinations import latest_determination, valuation_of
from guarantees.margin.rules.exposure import Exposure
from guarantees.margin.rules.market_risk import Floats, returns_over
from guarantees.margin.rules.sufficiency import AccountRisk, Standing
from guarantees.margin.snapshots import accounts_of, positions_of
from guarantees.margin.valuation import Valuation
from guarantees.models import Determination, Shock, StressResult

LARGEST_RISE = 10 * MILLION


@locked
def set_shock(stamp: Stamp, scenario: str, security: Security | None, move: int) -> Shock:
    """Move one security in a scenario, or with None all those that it does not name."""
    if not -MILLION <= move <= LARGEST_RISE:
        raise Refusal("bad_move", _("A move is from -100 to 1,000 per cent."))
    shock, _new = Shock.objects.update_or_create(
        scenario=scenario, security=security, defaults={"move": move}
    )
    audit.record(stamp, "shock.set", scenario, security=security, move=move)
    return shock


@locked
def remove_scenario(stamp: Stamp, scenario: str) -> None:
    if not Shock.objects.filter(scenario=scenario).delete()[0]:
        raise Refusal("unknown_scenario", _("There is no scenario called %(name)s.") % {"name": scenario})
    audit.record(stamp, "shock.remove", scenario)


def _losses(valuation: Valuation, exposure: Exposure) -> tuple[list[int], dict[tuple[str, bool], Floats]]:
    """The accounts, and for each scenario (its name, and whether it is historical) what each would lose."""
    parts = valuation.parts(exposure)
    values = valuation.values(exposure)
    rows = np.searchsorted(list(parts), exposure.account)
    lost = np.array([float(each.loss_to_market) for each in parts.values()])
    # A security with too little history moves against its holder by the flat rate.
    base = lost + [float(each.flat) for each in parts.values()]
    table = valuation.table(exposure, values, rows, len(parts)) * valuation.scenarios.modelled
    moves = returns_over(valuation.history.closes, valuation.method.horizon_days)
    past = zip(valuation.history.dates.astype(str).tolist(), base - moves @ table.T, strict=False)
    losses = {(day, True): loss for day, loss in past}
    centavos = values.astype(np.float64) / PRICE_UNITS_PER_CENTAVO
    for name, lines in groupby(Shock.objects.order_by("scenario"), key=lambda line: line.scenario):
        shocks = {line.security_id: line.move / MILLION for line in lines}
        move = np.array([shocks.get(each, shocks.get(None, 0.0)) for each in exposure.security.tolist()])
        losses[name, False] = lost - np.bincount(rows, centavos * move, len(parts))
    return list(parts), losses


def uncovered_losses(
    accounts: list[AccountRisk], losses: Floats, standings: Mapping[int, Standing]
) -> dict[int, Floats]:
    """What each clearing agent's default would cost beyond its own collateral, in each scenario.

    ``losses`` has a row for each account. One account's gain never pays for another's loss, and a
    non-clearing agent's contributions meet its own losses alone (455).
    """
    losses = np.maximum(losses, 0)
    totals: dict[int, Floats] = defaultdict(lambda: np.zeros(losses.shape[1]))
    for account, loss in zip(accounts, losses, strict=True):
        totals[account.agent] += loss
    borne: dict[int, Floats] = defaultdict(lambda: np.zeros(losses.shape[1]))
    for account, loss in zip(accounts, losses, strict=True):
        if account.agent != account.clearing_agent:
            own = standings.get(account.agent, Standing()).contributions.total
            loss = loss * np.maximum(1 - own / np.maximum(totals[account.agent], 1), 0)
        borne[account.clearing_agent] += loss
    held = {agent: each.contributions.total + each.clearing_fund.total for agent, each in standings.items()}
    return {agent: np.maximum(loss - held.get(agent, 0), 0) for agent, loss in borne.items()}


def stress_results(determination: Determination | None = None) -> list[StressResult]:
    """The worst past move and each of staff's scenarios, not yet stored; by default, as last determined."""
    determination = determination or latest_determination()
    if determination is None or not determination.accounts:
        return []
    positions = positions_of(determination)
    ids, losses = _losses(valuation_of(determination), positions.ordinary + positions.late)
    if not ids or not losses:
        return []
    rows = list(determination.requirements.select_related("agent"))
    standings = {row.agent_id: row.standing for row in rows}
    codes = {row.agent_id: row.agent.code for row in rows}
    accounts = [each for each in accounts_of(determination) if each.account in ids]
    by_agent = uncovered_losses(accounts, np.array(list(losses.values())).T, standings)
    agents, uncovered = list(by_agent), np.array(list(by_agent.values()))
    ranked = np.argsort(-uncovered, axis=0, kind="stable")
    scenarios, capital, results = list(losses), balance(CAPITAL), []
    past = sum(historical for _name, historical in scenarios)
    gross = np.maximum(np.array(list(losses.values())[:past]), 0).sum(axis=-1)
    for defaults in (1, 2):
        cost = np.take_along_axis(uncovered, ranked[:defaults], axis=0).sum(axis=0)
        worst = [int(np.lexsort((gross, cost[:past]))[-1])] if past else []
        for column in [*worst, *range(past, len(scenarios))]:
            failing = [agents[row] for row in ranked[:defaults, column] if uncovered[row, column]]
            results.append(
                StressResult(
                    date=determination.date,
                    scenario=scenarios[column][0],
                    historical=scenarios[column][1],
                    defaults=defaults,
                    defaulters=", ".join(codes.get(agent, "") for agent in failing),
                    uncovered=rounded(cost[column]),
                    resources=sum(
                        each.clearing_fund.total for pk, each in standings.items() if pk not in failing
                    ),
                    capital=capital,
                )
            )
    return results


@locked
def run_stress_test(stamp: Stamp) -> int:
    """Store today's results, and return in how many the clearing fund would not be enough."""
    if StressResult.objects.filter(date=stamp.day).exists():
        return 0
    days_last = Determination.objects.filter(date=stamp.day).order_by("folio").last()
    results = StressResult.objects.bulk_create(stress_results(days_last) if days_last else [])
    if short := sum(not result.covered for result in results):
        message = gettext_noop("Stress cases that the clearing fund would not cover: %(count)s.")
        notify(
            stamp, Topic.OPERATIONS, "stress.uncovered", Role.RISK, message, link=links.STRESS, count=short
        )
    return short
