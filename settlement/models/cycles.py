from django.db import models
from django.db.models import F, Q

from ccvportal.agents.models import PositionAccount
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security
from settlement.models.trades import UNCHECKED, Batch
from settlement.words import Blame, Outcome, Shortage, Side

IS_OPEN = Q(is_open=True)


class RunQuerySet(models.QuerySet["Run"]):
    def open(self) -> "RunQuerySet":
        return self.filter(IS_OPEN)


class Run(models.Model):
    """Trade sides of one account, security and batch that one netting took in. Its lots never change.

    Shares leave it from the front. A held or early-delivered sale is a run of one.
    """

    id = models.BigIntegerField(primary_key=True)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, **UNCHECKED)
    batch = models.ForeignKey(Batch, models.DO_NOTHING, **UNCHECKED)
    side = models.CharField(max_length=5, choices=Side.choices)
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()
    used = models.BigIntegerField()
    used_amount = models.BigIntegerField()
    # A column of its own, because the planner keeps no statistics of a comparison and would read every run.
    is_open = models.GeneratedField(
        expression=models.ExpressionWrapper(Q(used__lt=F("quantity")), models.BooleanField()),
        output_field=models.BooleanField(),
        db_persist=True,
    )
    held = models.BigIntegerField()
    early = models.BooleanField(help_text="Covered by an early delivery.")
    answered = models.BooleanField(help_text="Registered under article 330 or 331.")
    loan = models.BooleanField(help_text="A lender waits here in a buyer's place.")
    role = models.CharField(max_length=8, choices=Blame.choices, blank=True, help_text="As last declared.")
    cause = models.CharField(max_length=6, choices=Shortage.choices, blank=True)
    place = models.IntegerField(help_text="Its net's place in the queue when the role was declared.")
    late_since = models.DateField(null=True, help_text="When it was first declared late in cash.")
    last_day = models.DateField(null=True)
    lots = models.BinaryField(help_text="Its members, packed as settlement.rules.lots.LOT.")

    objects = RunQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="run_within_its_shares",
                condition=Q(held__gte=0, used__gte=0, used__lte=F("quantity") - F("held")),
            )
        ]
        indexes = [
            models.Index(fields=["batch", "account", "security"]),
            models.Index(name="run_open", fields=["account"], condition=IS_OPEN),
        ]


class CashBalance(models.Model):
    """What is still open of the price differences of one day (TOTEF, article 347). Positive is to collect."""

    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="cash_balances")
    due = models.DateField()
    amount = models.BigIntegerField()
    role = models.CharField(max_length=8, choices=Blame.choices, blank=True)
    last_day = models.DateField(null=True)


class Movement(AppendOnly):
    """Shares that left a run, or with no run a payment of the cash balance. Positive is received."""

    at = models.DateTimeField()
    date = models.DateField()
    kind = models.CharField(max_length=12, choices=Outcome.choices)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, null=True, **UNCHECKED)
    run = models.ForeignKey(Run, models.DO_NOTHING, null=True, **UNCHECKED)
    first_share = models.BigIntegerField(help_text="How many had left the run before.")
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(fields=["date", "account"]), models.Index(fields=["run"])]


class Obligation(AppendOnly):
    """What an account had open on a date, for one due date. The amount is positive where it collects."""

    date = models.DateField(db_index=True)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, null=True, **UNCHECKED)
    side = models.CharField(max_length=5, choices=Side.choices)
    due = models.DateField()
    role = models.CharField(max_length=8, choices=Blame.choices, blank=True)
    cause = models.CharField(max_length=6, choices=Shortage.choices, blank=True)
    last_day = models.DateField(null=True)
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()
    held = models.BigIntegerField()

    class Meta:
        abstract = True


class Fail(Obligation):
    """As declared after the day's last cycle (article 365)."""


class OpenPosition(Obligation):
    """As it stood at the close (article 364)."""
