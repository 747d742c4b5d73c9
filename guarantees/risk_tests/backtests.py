"""The daily back-test: each account's margin against what its positions went on to lose."""

from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import rounded
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import Role
from ccvportal.market.prices import split_factor, splits_until
from ccvportal.rulebook.calendar import business_calendar
from guarantees.margin.snapshots import accounts_of, marks_of, positions_of
from guarantees.margin.valuation import Valuation
from guarantees.models import BacktestResult, Determination


@locked
def run_daily_backtest(stamp: Stamp) -> int:
    """Close, at today's marks, the positions of one horizon ago. Return how many margins fell short."""
    valuation = Valuation(stamp.at)
    day = business_calendar().add(stamp.day, -valuation.method.horizon_days)
    then = Determination.objects.filter(date=day, closing=True).order_by("folio").last()
    if then is None or not then.accounts or BacktestResult.objects.filter(date=day).exists():
        return 0
    valuation.look_up(marks_of(then))
    for security, splits in splits_until(stamp.day).items():
        if security in valuation.prices:  # The stored quantities are from before any later split.
            valuation.prices[security] = rounded(valuation.prices[security] / split_factor(splits, day))
    positions = positions_of(then)
    parts = valuation.parts(positions.ordinary + positions.late)
    results = BacktestResult.objects.bulk_create(
        BacktestResult(
            date=day,
            account_id=each.account,
            margin=each.ordinary + each.extraordinary,
            loss=rounded(parts[each.account].loss_to_market),
        )
        for each in accounts_of(then)
        if each.account in parts
    )
    if exceptions := sum(result.loss > result.margin for result in results):
        message = gettext_noop(
            "Accounts whose margin of %(day)s would not have covered their loss: %(count)s."
        )
        values = {"day": day, "count": exceptions}
        notify(
            stamp, Topic.OPERATIONS, "backtest.exceptions", Role.RISK, message, link=links.BACKTEST, **values
        )
    return exceptions
