"""What the add-ons read besides prices: traded volumes, and which securities are of an agent's own group."""

from collections import defaultdict
from datetime import datetime

from django.utils.functional import cached_property

from ccvportal.agents.groups import groups_by_issuer
from ccvportal.agents.models import Agent
from ccvportal.common.compiled import all_rows
from ccvportal.market.prices import last_close_known
from ccvportal.market.securities import issuers_by_security
from ccvportal.market.volumes import usual_volumes
from ccvportal.rulebook.parameters import Parameters
from guarantees.margin.rules.add_ons import Policy


def policy_of(parameters: Parameters) -> Policy:
    return Policy(
        participation=parameters.ratio("concentration_participation"),
        least_traded=parameters.integer("concentration_least_traded"),
        horizon_days=parameters.integer("margin_horizon_days"),
        wrong_way_rate=parameters.ratio("wrong_way_rate"),
        wrong_way_haircut=parameters.ratio("wrong_way_haircut"),
    )


def own_group_securities() -> frozenset[tuple[int, int]]:
    """Each agent's id, paired with the id of each security that its group issued."""
    if not (groups := groups_by_issuer()):
        return frozenset()
    issued = defaultdict(list)
    for security, issuer in issuers_by_security().items():
        if issuer in groups:
            issued[groups[issuer]].append(security)
    return frozenset((agent.pk, pk) for agent in all_rows(Agent) for pk in issued[agent.group_id or 0])


class Basis:
    """The volumes and groups that one moment sees. Each is read when it is first needed, and only then."""

    def __init__(self, at: datetime, parameters: Parameters) -> None:
        self._at, self._parameters = at, parameters

    @cached_property
    def volumes(self) -> dict[int, int]:
        """The shares that each security usually trades in a day, by id, where that is known."""
        dates = self._parameters.integer("concentration_volume_days")
        return usual_volumes(last_close_known(self._at), dates, self._parameters.day)

    @cached_property
    def own_group(self) -> frozenset[tuple[int, int]]:
        return own_group_securities()
