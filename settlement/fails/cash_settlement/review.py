"""The half-yearly review of the cash settlement's horizon, n, and tolerance, r, and their publication."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Bar, Split
from ccvportal.rulebook.business_days import add_months
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on, set_parameter
from settlement.fails.cash_settlement.rules.evidence import Coverage, Series, coverage
from settlement.models import CashSettlementReview

MONTHS = 6
HORIZONS = (5, 10, 20, 40, 60)
TOLERANCES = tuple(map(Fraction, ("0.005", "0.01", "0.02", "0.03", "0.05", "0.10")))


@dataclass(frozen=True)
class Evidence:
    """How each pair of n and r would have done between two dates."""

    first: date
    last: date
    trials: list[Coverage]

    def of(self, horizon: int, tolerance: Fraction) -> Coverage | None:
        return next((trial for trial in self.trials if trial[:2] == (horizon, tolerance)), None)

    def stored(self) -> dict[str, Any]:
        trials = [[trial.horizon, str(trial.tolerance), *trial[2:]] for trial in self.trials]
        return {"first": str(self.first), "last": str(self.last), "trials": trials}

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Evidence":
        trials = [
            Coverage(horizon, Fraction(tolerance), *rest) for horizon, tolerance, *rest in stored["trials"]
        ]
        return cls(date.fromisoformat(stored["first"]), date.fromisoformat(stored["last"]), trials)


def _market(first: date, last: date, horizon: int) -> Iterator[Series]:
    """Each security's bars. A day is judged if it opened on the next business day, with no split between."""
    calendar = business_calendar()
    following = cache(lambda day: calendar.add(day, 1))
    splits = set(Split.objects.values_list("security", "effective_on"))
    rows = Bar.objects.filter(date__range=(first - timedelta(days=2 * horizon + 7), last), close__gt=0)
    bars = rows.order_by("security_id", "date").values_list(
        "security", "date", "open", "high", "low", "close"
    )
    for security, same in groupby(bars.iterator(), itemgetter(0)):
        own = list(same)
        judged = [
            place
            for place, (bar, after) in enumerate(pairwise(own))
            if bar[1] >= first and after[1] == following(bar[1]) and (security, after[1]) not in splits
        ]
        yield Series(np.array([bar[2:] for bar in own], np.float64), np.array(judged, np.intp))


def gather_evidence(today: date, horizon: int | None = None, tolerance: Fraction | None = None) -> Evidence:
    """The last half-year's evidence, for a grid of n and r that includes those in force and those given."""
    parameters, first, last = parameters_on(today), add_months(today, -MONTHS), today - timedelta(days=1)
    horizons = sorted({*HORIZONS, parameters.integer("lee_n"), *([] if horizon is None else [horizon])})
    tolerances = sorted({*TOLERANCES, parameters.ratio("lee_r"), *([] if tolerance is None else [tolerance])})
    return Evidence(first, last, coverage(_market(first, last, horizons[-1]), horizons, tolerances))


def review_due() -> date | None:
    """The day of the next review: six months after the last one, or after the timetable's first day."""
    last = CashSettlementReview.objects.order_by("-folio").values_list("at", flat=True).first()
    since = local(last).date() if last else Installation.current().started_on
    return add_months(since, MONTHS) if since else None


@article("CCV-CR-NO-SC-01/22")
@locked
def publish_review(
    stamp: Stamp, horizon: int, tolerance: str, effective_from: date, resolution: str, evidence: Evidence
) -> CashSettlementReview:
    """Record the Risk Committee's decision, even to change nothing. A change needs notice."""
    if not resolution.strip():
        raise Refusal("reason_required", _("Name the Risk Committee's resolution."))
    for name, value in (("lee_n", str(horizon)), ("lee_r", tolerance)):
        set_parameter(stamp, name, value, effective_from, resolution)
    review = CashSettlementReview.objects.create(
        at=stamp.at,
        author=stamp.actor,
        horizon=horizon,
        tolerance=tolerance,
        effective_from=effective_from,
        resolution=resolution,
        evidence=evidence.stored(),
    )
    audit.record(stamp, "cash_settlement.review_parameters", review.folio, n=horizon, r=tolerance)
    return review
