from django.db import models
from django.db.models import F, Q

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.common.money import asset_text
from ccvportal.custody.instructions import words
from ccvportal.ledger import accounts
from ccvportal.ledger.models import Posting


class Instruction(models.Model):
    """An order to the depository. Of its amount, what is neither confirmed nor returned is in transit."""

    Kind, State = words.Kind, words.State

    reference = models.CharField(max_length=16, unique=True)
    kind = EnumField(words.Kind, max_length=24)
    state = EnumField(words.State, max_length=10)
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="instructions")
    asset = models.CharField(max_length=40, help_text="MXN, or a security's key.")
    amount = models.BigIntegerField(help_text="Centavos or shares.")
    confirmed = models.BigIntegerField(default=0)
    returned = models.BigIntegerField(default=0, help_text="Rejected or cancelled.")
    undelivered = models.BigIntegerField(default=0, help_text="Came back, and awaits a new instruction.")
    contested = models.BigIntegerField(default=0, help_text="Came back, yet the depository says it paid.")
    cause = models.TextField(blank=True, help_text="The folio or key of what gave rise to it.")
    reason = models.TextField(blank=True, help_text="Why it was rejected or cancelled.")
    source_owner = models.CharField(max_length=20, blank=True)
    source_kind = models.CharField(max_length=20, blank=True, help_text="Blank in the CCV's own transfers.")
    from_account = models.CharField(max_length=100, blank=True, help_text="The CCV's, at the depository.")
    account = models.CharField(max_length=100, blank=True, help_text="Where it goes. Blank while it waits.")
    posting = models.ForeignKey(Posting, models.PROTECT, null=True, related_name="+", db_constraint=False)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="replacements")
    date = models.DateField(db_index=True)
    written_at = models.DateTimeField()
    sent_at = models.DateTimeField(null=True, help_text="The last time.")
    times_sent = models.IntegerField(default=0)
    to_resend = models.BooleanField(default=False)
    answer_by = models.DateTimeField(null=True, help_text="Empty while it waits for an account or a person.")
    flagged_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="instruction_adds_up",
                condition=Q(confirmed__gte=0, returned__gte=0, amount__gte=F("confirmed") + F("returned")),
            )
        ]
        indexes = [
            models.Index(name="open_instructions", fields=["id"], condition=Q(ended_at=None)),
            models.Index(name="returned_instructions", fields=["date"], condition=Q(returned__gt=0)),
            models.Index(name="contested_instructions", fields=["id"], condition=Q(contested__gt=0)),
            models.Index(name="instructions_by_cause", fields=["kind", "cause"], condition=~Q(cause="")),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def in_transit(self) -> int:
        return self.amount - self.confirmed - self.returned

    @property
    def is_open(self) -> bool:
        return self.state in words.OPEN

    @property
    def confidential(self) -> bool:
        """Whose fine is refunded belongs to the case's file (article 625)."""
        return self.kind == words.Kind.REFUND

    @property
    def holding(self) -> str:
        return asset_text(self.asset, self.amount)

    @property
    def source(self) -> accounts.Account:
        """The account of the books that it came from."""
        return accounts.Account(self.source_owner, accounts.Kind(self.source_kind))

    @property
    def transit_account(self) -> accounts.Account:
        withdrawal = self.kind == words.Kind.WITHDRAWAL
        kind = accounts.Kind.OUTGOING if withdrawal else accounts.Kind.IN_TRANSIT
        return accounts.Account(self.source_owner, kind)

    @property
    def undelivered_account(self) -> accounts.Account:
        return accounts.Account(self.source_owner, accounts.Kind.UNDELIVERED)


class InstructionEvent(AppendOnly):
    """A reply, or what somebody did about an instruction. Its figures explain the instruction's."""

    instruction = models.ForeignKey(Instruction, models.PROTECT, related_name="events")
    kind = EnumField(words.Happening, max_length=10)
    identity = models.TextField(blank=True, help_text="What tells the depository's replies apart.")
    stated = models.BigIntegerField(null=True, help_text="The reply's own figure, if it had one.")
    moved = models.BigIntegerField(default=0)
    note = models.TextField(blank=True)
    by_hand = models.BooleanField(default=False)
    posting = models.ForeignKey(Posting, models.PROTECT, null=True, related_name="+", db_constraint=False)
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)


class UninstructedPast(AppendOnly):
    """The last posting that an earlier release wrote, without instructions. A new database has none."""

    last_posting = models.BigIntegerField()
