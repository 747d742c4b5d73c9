from django.db import models

from ccvportal.common.models import AppendOnly
from settlement.trades.exchanges import Exchange


class ControlTotals(AppendOnly):
    """What an exchange says that a day's trades come to. Its latest word on a day is the one that counts."""

    exchange = models.SmallIntegerField(choices=Exchange)
    trade_date = models.DateField(db_index=True)
    trades = models.BigIntegerField()
    quantity = models.BigIntegerField(null=True)
    amount = models.BigIntegerField(null=True)
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)


class TotalsAtClose(AppendOnly):
    """What the CCV had of one exchange's day at the close, and the control totals that it had by then."""

    exchange = models.SmallIntegerField(choices=Exchange)
    trade_date = models.DateField()
    trades = models.BigIntegerField()
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()
    sent = models.ForeignKey(ControlTotals, models.PROTECT, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_check_a_close", fields=["trade_date", "exchange"])]
