"""Balances by heading (rubro), the adjustments between headings, and each whole fund's mix."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise

from django.db.models import F, Max

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.ledger.accounts import RESERVE, Kind
from ccvportal.ledger.balances import balance
from guarantees.collateral.rules import Required, adjustments, by_heading
from guarantees.margin.overview import overviews
from guarantees.margin.rules.sufficiency import Collateral, Standing
from guarantees.models import Determination, Fund, Requirement
from guarantees.words import Heading


@dataclass(frozen=True)
class Mix:
    """Cash and securities, at what they count for, in one fund."""

    fund: Fund | Kind
    cash: int
    securities: int

    @property
    def total(self) -> int:
        return self.cash + self.securities

    @property
    def share(self) -> float | None:
        """The part in cash."""
        return self.cash / self.total if self.total else None

    @property
    def securities_share(self) -> float | None:
        return self.securities / self.total if self.total else None


@dataclass(frozen=True)
class HeadingBalance(Mix):
    """What an agent has under one heading. ``fund_share`` is its part of the agent's balance in the fund."""

    agent: str
    heading: Heading
    fund_share: float | None


@dataclass(frozen=True)
class Adjustment:
    determination: int
    at: datetime
    agent: str
    source: Heading
    target: Heading
    amount: int


@dataclass(frozen=True)
class Determined:
    """An agent's standing at one determination."""

    folio: int
    at: datetime
    standing: Standing

    @property
    def required(self) -> Required:
        return Required(self.standing.minimum, self.standing.extraordinary)


@article("441.I")
def fund_mixes(now: datetime) -> list[Mix]:
    """The three funds as wholes."""
    standings = [row.standing for row in overviews(now, list(Agent.objects.all()))]
    funds = {
        Kind.CONTRIBUTIONS: [each.contributions for each in standings],
        Kind.CLEARING_FUND: [each.clearing_fund for each in standings],
        Kind.RESERVE: [Collateral(balance(RESERVE))],
    }
    return [
        Mix(fund, sum(each.cash for each in held), sum(each.counted_securities for each in held))
        for fund, held in funds.items()
    ]


@article("411", "441.I")
def heading_balances(now: datetime, agents: list[Agent]) -> Iterator[HeadingBalance]:
    """Each agent's funds by heading, with the figures of its overview."""
    for row in overviews(now, agents):
        standing = row.standing
        contributions = by_heading(standing.contributions, Required(standing.minimum, standing.extraordinary))
        funds = {
            Fund.CONTRIBUTIONS: contributions,
            Fund.CLEARING_FUND: {Heading.CLEARING_FUND: standing.clearing_fund},
        }
        for fund, headings in funds.items():
            if whole := sum(held.total for held in headings.values()):
                for heading, held in headings.items():
                    yield HeadingBalance(
                        fund, held.cash, held.counted_securities, row.agent.code, heading, held.total / whole
                    )


def requirements_since(codes: list[str], since: date | None) -> dict[str, list[Determined]]:
    """Each agent's requirements from the one that was in force on that day, oldest first."""
    rows = Requirement.objects.filter(agent__code__in=codes)
    if since:
        first = Determination.objects.filter(date__lt=since).aggregate(folio=Max("folio"))["folio"]
        rows = rows.filter(determination__gte=first or 0)
    found = defaultdict(list)
    for row in rows.annotate(at=F("determination__at"), code=F("agent__code")).order_by("determination_id"):
        found[row.code].append(Determined(row.determination_id, row.at, row.standing))
    return found


@article("425")
def heading_adjustments(codes: list[str], since: date | None) -> Iterator[Adjustment]:
    """What each determination moved between an agent's headings."""
    for code, rows in requirements_since(codes, since).items():
        for earlier, row in pairwise(rows):
            for moved in adjustments(row.standing.contributions, earlier.required, row.required):
                yield Adjustment(row.folio, row.at, code, *moved)
