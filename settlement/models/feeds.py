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
