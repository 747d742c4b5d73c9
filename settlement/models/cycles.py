from typing import Any

from django.db import models
from django.db.models import F, Q

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.market.models import Security
from settlement.cycles.rules.lots import unpack
from settlement.models.trades import UNCHECKED, Batch
from settlement.words import Blame, Outcome, Shortage, Side

IS_OPEN = Q(is_open=True)


class LotsField(models.BinaryField):
    """Reads as ``LOT``s, in whichever layout they were stored. To a migration it is plain bytes."""

    def from_db_value(self, value: bytes | None, *_context: object) -> bytes | None:
        return value and unpack(value).tobytes()

    def deconstruct(self) -> Any:
        name, _path, *arguments = super().deconstruct()
        return name, "django.db.models.BinaryField", *arguments


class RunQuerySet(models.QuerySet["Run"]):
    def open(self) -> "RunQuerySet":
        return self.filter(IS_OPEN)


class Run(models.Model):
    """The sales, or the purchases, of one position account, security and batch that one netting took in.

    Netting and settlement work on runs, so that they need not touch each trade. The trades are its ``lots``,
    which never change. Shares leave it oldest first, as they are offset or settled, and ``used`` counts them.
    A held or early-delivered sale is a run of its own.
    """

    id = models.BigIntegerField(primary_key=True)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, **UNCHECKED)
    batch = models.ForeignKey(Batch, models.DO_NOTHING, **UNCHECKED)
    side = EnumField(Side, max_length=5)
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()
    used = models.BigIntegerField()
    used_amount = models.BigIntegerField()
    # This is a column, and not a condition in each query, because PostgreSQL cannot estimate how many rows
    # pass a comparison of two columns and would read every run.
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
    lots = LotsField(help_text="Its members, packed as settlement.rules.lots.LOT.")

    objects = RunQuerySet.as_manager()
    index_fill_factor = 50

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
    """What is still open of an account's price differences from one day's netting (TOTEF, article 347).

    A positive amount is to collect, and a negative one to pay.
    """

    account = models.ForeignKey(PositionAccount, models.PROTECT, related_name="cash_balances")
    due = models.DateField()
    amount = models.BigIntegerField()
    role = models.CharField(max_length=8, choices=Blame.choices, blank=True)
    last_day = models.DateField(null=True)


class Movement(AppendOnly):
    """Shares that left a run, and how; or, with no run, a payment of a cash balance. Positive is received."""

    at = models.DateTimeField()
    date = models.DateField()
    kind = EnumField(Outcome, max_length=12)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, null=True, **UNCHECKED)
    run = models.ForeignKey(Run, models.DO_NOTHING, null=True, **UNCHECKED)
    first_share = models.BigIntegerField(help_text="How many had left the run before.")
    quantity = models.BigIntegerField()
    amount = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(fields=["date", "account"]), models.Index(fields=["run"])]

    def undoes(self, side: Side) -> bool:
        """Whether it goes against its run's side, to take back the netting of a wrong registration (334)."""
        return (self.quantity > 0) == (side == Side.SELL)


class Shortfall(AppendOnly):
    """The assets that a clearing agent was told that it lacked, after a cycle (article 351)."""

    date = models.DateField(db_index=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    lacking = models.JSONField(help_text="Centavos or shares, by asset.")


class Standstill(models.Model):
    """One row: a digest of the books as the last cycle that moved nothing left them."""

    date = models.DateField()
    fingerprint = models.CharField(max_length=64)
    open_runs = models.BigIntegerField()


class Obligation(AppendOnly):
    """What an account had open on a date, for one due date. The amount is positive where it collects."""

    date = models.DateField(db_index=True)
    account = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, null=True, **UNCHECKED)
    side = EnumField(Side, max_length=5)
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
    """An obligation that was still open after the day's last cycle, with its role (article 365)."""


class OpenPosition(Obligation):
    """An obligation that was still open at the close (article 364)."""
