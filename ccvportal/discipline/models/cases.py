from django.db import models
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly, Document, User
from ccvportal.discipline.cases.actions import ACTIONS, Action
from ccvportal.discipline.cases.procedure import UNCLASSIFIED
from ccvportal.discipline.cases.stages import ENDED, STAGES, Part, Stage
from ccvportal.discipline.models.surveillance import Filing
from ccvportal.discipline.sanctions.catalogue import Infraction, MeasureType


class AddedInfraction(AppendOnly):
    """An infraction that the Risk Committee added under one of its own norms (604.05)."""

    code = models.CharField(max_length=16, unique=True)
    type = models.CharField(max_length=1)
    minimum = models.PositiveIntegerField()
    maximum = models.PositiveIntegerField()
    norm = models.CharField(max_length=100)
    description = models.CharField(max_length=300)
    effective_from = models.DateField()
    announced_at = models.DateTimeField()
    author = models.CharField(max_length=150)

    def as_rule(self) -> Infraction:
        band = (MeasureType(self.type), self.minimum, self.maximum)
        return Infraction(self.code, *band, self.norm, self.description, effective_from=self.effective_from)


class Track(models.Model):
    """A case or a motion: whatever goes from state to state through the procedure's table."""

    state = models.CharField(max_length=20, db_index=True)
    due_at = models.DateTimeField(null=True, db_index=True, help_text="When the state's term ends.")

    class Meta:
        abstract = True

    @property
    def stage(self) -> Stage:
        return STAGES[self.state]


class Case(Track):
    """One breach, from its proposal on, and its confidential file (622)."""

    class Origin(models.TextChoices):
        DETECTED = "detected", _("Detected by the system")
        STAFF = "staff", _("Proposed by the CCV's staff")
        COMPLAINT = "complaint", _("An agent's complaint")

    number = models.CharField(max_length=12, unique=True)
    key = models.CharField(max_length=200, unique=True, help_text="What it is for, so as to propose it once.")
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    origin = EnumField(Origin, max_length=10)
    complainant = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+")
    infraction = models.CharField(
        max_length=16, blank=True, help_text="Empty until the director chooses one."
    )
    type = models.CharField(max_length=1, default=UNCLASSIFIED)
    deadline = models.DateField(help_text="The day of the breach: the last on which it could have been met.")
    filing = models.ForeignKey(Filing, models.PROTECT, null=True, related_name="cases")
    follows = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    continuing = models.BooleanField(default=False, db_index=True, help_text="Arrears that still last.")
    facts = models.TextField(blank=True)
    evidence = models.JSONField(default=list, help_text="[English label, value] pairs.")
    days = models.PositiveIntegerField(default=0, help_text="The fine last sought or decided.")
    acquitted = models.BooleanField(default=False)
    costs = models.BigIntegerField(default=0)
    cost_items = models.JSONField(default=dict, help_text="Centavos by the fraction of article 646.")
    costs_on_agent = models.BooleanField(default=False)
    costs_paid = models.BooleanField(default=False)
    costs_disbursed = models.BooleanField(default=False, help_text="The CCV has paid those who earned them.")
    known_to_agent = models.BooleanField(default=False)
    known_to_board = models.BooleanField(default=False)
    known_to_auditors = models.BooleanField(default=False, help_text="They have the report's copy (511).")
    published_at = models.DateTimeField(null=True)
    privileged = models.BooleanField(default=False)

    @property
    def imposed(self) -> "Measure | None":
        return getattr(self, "measure", None)

    def conditions(self) -> set[str]:
        """The facts that a transition can depend on."""
        measure = self.imposed
        offers = [motion for motion in self.motions.all() if motion.offeror]
        definitive = self.state in {"to_publish", "published"}
        facts = {
            "classifiable": self.origin != self.Origin.DETECTED or self.key.startswith("check/"),
            "overpaid": measure and measure.outstanding < 0,
            "not_overpaid": not measure or measure.outstanding >= 0,
            "unpaid": measure and measure.served_at and measure.outstanding > 0,
            "costs_unpaid": definitive and self.costs and self.costs_on_agent and not self.costs_paid,
            "costs_undisbursed": definitive and self.cost_items and not self.costs_disbursed,
            "late_evidence": offers,
            "no_offers": all(motion.state in ENDED for motion in offers),
            "acquitted" if self.acquitted else "upheld": True,
            "panel" if any(seat.part == Part.CHAIR for seat in self.seats.all()) else "no_panel": True,
        }
        return {name for name, holds in facts.items() if holds}


class Motion(Track):
    """An offer of late evidence (639), evidence reserved (633), or a requirement to cooperate (626)."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="motions")
    number = models.PositiveSmallIntegerField()
    offeror = models.CharField(max_length=12, blank=True, help_text="Empty for a requirement.")
    term = models.PositiveSmallIntegerField(default=0, help_text="A requirement's business days.")

    class Meta:
        ordering = ["number"]


class Measure(models.Model):
    """The measure that a case imposed. It binds from the moment that its notice is served."""

    case = models.OneToOneField(Case, models.PROTECT, related_name="measure")
    days = models.PositiveIntegerField()
    unit = models.CharField(max_length=12)
    unit_value = models.BigIntegerField()
    served_at = models.DateTimeField(null=True)
    pay_by = models.DateField(null=True)
    paid = models.BigIntegerField(default=0, help_text="Less what was refunded.")
    revoked = models.BooleanField(default=False)
    effective_on = models.DateField(null=True, help_text="Of a type D measure (612).")
    remedy_by = models.DateField(null=True, help_text="The last day to file and avoid the next measure.")
    remedy_watched = models.BooleanField(default=False, db_index=True)

    @property
    def amount(self) -> int:
        return 0 if self.revoked else self.days * self.unit_value

    @property
    def outstanding(self) -> int:
        return self.amount - self.paid


class Entry(AppendOnly):
    """One step in a case's file."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="entries")
    number = models.PositiveIntegerField()
    track = models.PositiveSmallIntegerField(default=0, help_text="A motion's number; 0 for the case itself.")
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)
    actor_name = models.CharField(max_length=300, blank=True)
    part = models.CharField(max_length=12)
    action = models.CharField(max_length=24)
    article = models.CharField(max_length=12)
    source = models.CharField(max_length=20, blank=True)
    target = models.CharField(max_length=20)
    text = models.TextField(blank=True)
    details = models.JSONField(default=dict)
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
    to_agent = models.BooleanField(default=False)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["case", "number"], name="one_entry_number")]

    @property
    def kind(self) -> Action:
        return ACTIONS[self.action]


class Seat(models.Model):
    """A person's place in one case: on its panel, or designated to read its file (625, 634)."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="seats")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    part = models.CharField(max_length=12)


class Consultation(AppendOnly):
    """A panel's question to the committee on how to read a rule. It is no part of the case's file (644)."""

    reference = models.CharField(max_length=12, unique=True)
    case = models.ForeignKey(Case, models.PROTECT, related_name="consultations")
    rule = models.CharField(max_length=300)
    question = models.TextField()
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)

    @property
    def answer(self) -> "Opinion | None":
        return getattr(self, "opinion", None)


class Opinion(AppendOnly):
    """The committee's answer to a consultation."""

    consultation = models.OneToOneField(Consultation, models.PROTECT, related_name="opinion")
    text = models.TextField()
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)


class Seal(AppendOnly):
    """A link in the cases' own hash chain, which no page shows."""

    sequence = models.BigIntegerField(primary_key=True)
    subject = models.CharField(max_length=60, help_text="The row or the day that it seals.")
    content = models.CharField(max_length=64, help_text="The hash of that row.")
    digest = models.CharField(max_length=64)


class Conflict(models.Model):
    """A member of the committee, a panel or the board who must stay out of one agent's cases."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    reason = models.TextField()
    declared_at = models.DateTimeField()
    declared_by = models.CharField(max_length=150)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "agent"], name="one_conflict")]
