from django.db import models

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.ledger.accounts import Kind
from settlement.models.trades import UNCHECKED


class Advice(AppendOnly):
    """The depository's word that cash or shares arrived for settlement, and from whom (article 305)."""

    reference = models.CharField(max_length=100, unique=True)
    at = models.DateTimeField()
    date = models.DateField(db_index=True)
    sender = models.ForeignKey(Agent, models.DO_NOTHING, **UNCHECKED)
    owner = models.CharField(max_length=20, help_text="The agent whose account was credited.")
    kind = EnumField(Kind, max_length=20)
    asset = models.CharField(max_length=40)
    amount = models.BigIntegerField()
