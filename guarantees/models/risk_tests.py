"""The daily back-test and stress test."""

from django.db import models

from ccvportal.agents.models import PositionAccount
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security


class BacktestResult(AppendOnly):
    """An account's margin at one close, and what closing its positions would have lost after the horizon."""

    date = models.DateField()
    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="backtests")
    margin = models.BigIntegerField()
    loss = models.BigIntegerField(help_text="Negative for a gain.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_backtest_a_day", fields=["date", "account"])]


class Shock(models.Model):
    """One line of a scenario that staff define. A line with no security moves all those not named."""

    scenario = models.CharField(max_length=80)
    security = models.ForeignKey(Security, models.PROTECT, null=True, related_name="shocks")
    move = models.IntegerField(help_text="Millionths of the price; negative for a fall.")


class StressResult(AppendOnly):
    """What one scenario would cost beyond the defaulters' own collateral, and what stands behind that."""

    date = models.DateField(db_index=True)
    scenario = models.CharField(max_length=80, help_text="A shock's name, or the first date of a past move.")
    historical = models.BooleanField()
    defaults = models.PositiveSmallIntegerField(help_text="How many clearing agents fail at once.")
    defaulters = models.CharField(max_length=50)
    uncovered = models.BigIntegerField()
    resources = models.BigIntegerField(help_text="The other clearing agents' shares of the clearing fund.")
    capital = models.BigIntegerField()

    @property
    def covered(self) -> bool:
        return self.uncovered <= self.resources
