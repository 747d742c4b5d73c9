"""What agents owe the CCV, and what it owes them."""

from datetime import datetime
from typing import TypeAlias

from django.db import models
from django.db.models import F, Q

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.ledger.accounts import Account, Kind
from guarantees import words
from guarantees.words import Fund


class CallQuerySet(models.QuerySet["Call"]):
    def open(self) -> "CallQuerySet":
        return self.filter(covered_at=None)

    def margin(self) -> "CallQuerySet":
        return self.filter(concept__in=Call.MARGIN)


@article("429")
class Call(models.Model):
    """A demand for money. It is overdue after ``due_at``, and suspends definitively at ``final_at``."""

    Concept: TypeAlias = words.Concept
    MARGIN = words.MARGIN_CONCEPTS
    CHARGES = words.CHARGE_CONCEPTS
    FUND = words.FUND_CONCEPTS

    folio = models.BigAutoField(primary_key=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="calls")
    concept = EnumField(words.Concept, max_length=20)
    hourly = models.BooleanField(default=False, help_text="Missing it suspends the agent temporarily (444).")
    issued_at = models.DateTimeField()
    issued_amount = models.BigIntegerField()
    amount = models.BigIntegerField(help_text="What is still to be paid.")
    due_at = models.DateTimeField()
    final_at = models.DateTimeField()
    missed_at = models.DateTimeField(null=True)
    defaulted_at = models.DateTimeField(null=True)
    covered_at = models.DateTimeField(null=True)
    held = models.BooleanField(
        default=False, help_text="Its deadline fell in an outage, and waits for staff."
    )

    objects = CallQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_open_call_a_concept", fields=["agent", "concept"], condition=Q(covered_at=None)
            ),
            models.CheckConstraint(
                name="only_open_calls_owe",
                condition=Q(amount__gt=0, covered_at=None) | Q(amount=0, covered_at__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return str(self.folio)

    @classmethod
    def fund_for(cls, concept: words.Concept) -> Fund:
        """Where to deposit to cover a call of this concept."""
        return Fund.CLEARING_FUND if concept in cls.FUND else Fund.CONTRIBUTIONS

    @property
    def status(self) -> str:
        return "covered" if self.covered_at else "pending"

    @property
    def next_deadline(self) -> datetime | None:
        if self.covered_at or self.defaulted_at:
            return None
        return self.final_at if self.missed_at else self.due_at


class Extension(AppendOnly):
    """One occasion on which a call's deadline was put back."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="extensions")
    previous = models.DateTimeField()
    until = models.DateTimeField()
    reason = models.TextField()
    author = models.CharField(max_length=150)
    at = models.DateTimeField()


class Payable(models.Model):
    """An amount that is owed to a ledger account, and may be paid in parts."""

    key = models.CharField(max_length=200, unique=True)
    group = models.CharField(max_length=200, blank=True, help_text="Charges pay the debts of their group.")
    target_owner = models.CharField(max_length=20)
    target_kind = models.CharField(max_length=20)
    amount = models.BigIntegerField()
    paid = models.BigIntegerField(default=0)
    raised_at = models.DateTimeField()

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(class)s_is_not_overpaid", condition=Q(paid__gte=0, paid__lte=F("amount"))
            )
        ]
        indexes = [models.Index(name="%(class)s_unpaid", fields=["id"], condition=Q(paid__lt=F("amount")))]

    @property
    def target(self) -> Account:
        return Account(self.target_owner, Kind(self.target_kind))

    @property
    def unpaid(self) -> int:
        return self.amount - self.paid


UNPAID = Q(paid__lt=F("amount"))


class Charge(Payable):
    """A penalty, a cash settlement or a clearing agent's cover, to be paid out of contributions."""

    agent = models.ForeignKey(Agent, models.PROTECT, related_name="charges")
    concept = EnumField(words.Concept, max_length=20)
    final = models.BooleanField(default=True, help_text="A first figure holds back withdrawals, and no more.")
    due = models.BooleanField(default=False, help_text="Collection has been tried, so a deposit pays it.")
    clearing_agent = models.ForeignKey(
        Agent, models.PROTECT, null=True, related_name="+", help_text="That of the account, if it is another."
    )
    answers_for = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="+", help_text="The charge that this cover pays."
    )


class Debt(Payable):
    """What the CCV owes from an account that may be empty."""

    concept = models.CharField(max_length=40)
    source_owner = models.CharField(max_length=20)
    source_kind = models.CharField(max_length=20)
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="credits")

    @property
    def source(self) -> Account:
        return Account(self.source_owner, Kind(self.source_kind))
