from django.db import models

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.custody.accounts.rules import Purpose


class DepositoryAccounts(AppendOnly):
    """An agent's numbers at Indeval from a date on (articles 303, 304 and 306)."""

    agent = models.ForeignKey(Agent, models.PROTECT, related_name="depository_accounts")
    identifier = models.CharField(max_length=35)
    folio = models.CharField(max_length=35)
    cash_account = models.CharField(max_length=35)
    securities_account = models.CharField(max_length=35)
    guarantee_account = models.CharField(max_length=35, blank=True)
    starts_on = models.DateField()
    notified_at = models.DateTimeField()
    author = models.CharField(max_length=150)

    class Meta:
        # The registry made the table.
        db_table = "registry_depositoryaccounts"


class OwnAccount(AppendOnly):
    """The CCV's numbers for one purpose from a date on (articles 303 and 353). Either may be blank."""

    purpose = EnumField(Purpose, max_length=20)
    cash_account = models.CharField(max_length=35, blank=True)
    securities_account = models.CharField(max_length=35, blank=True)
    starts_on = models.DateField()
    set_at = models.DateTimeField()
    author = models.CharField(max_length=150)

    class Meta:
        ordering = ["id"]
