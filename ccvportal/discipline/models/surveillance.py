from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import local
from ccvportal.common.fields import EnumField
from ccvportal.common.models import Document
from ccvportal.discipline.surveillance.duties import DUTIES, Duty


class Filing(models.Model):
    """One thing that one agent owes. A periodic one has no row until it is delivered or missed."""

    reference = models.CharField(max_length=60, unique=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=12)
    arose_on = models.DateField(
        help_text="The day of the event or request; the first of the month if periodic."
    )
    due = models.DateField()
    first_due = models.DateField(null=True, help_text="Its own deadline, if a return gave it a later one.")
    subject = models.TextField(blank=True)
    asked_by = models.CharField(max_length=20, blank=True, help_text="The role that made the request.")
    delivered_at = models.DateTimeField(null=True, help_text="Of the delivery that was not returned.")
    judged = models.BooleanField(default=False, help_text="Its deadline has passed and has been looked at.")

    class Meta:
        indexes = [models.Index(fields=["judged", "due"])]

    @property
    def duty(self) -> Duty:
        return DUTIES[self.kind]

    @property
    def owed(self) -> bool:
        """An agent owes nothing that falls due once it has ceased to be a member."""
        return not self.agent.ends_on or (self.first_due or self.due) < self.agent.ends_on

    def met_by(self, day: date) -> bool:
        return self.delivered_at is not None and local(self.delivered_at).date() <= day


class Delivery(models.Model):
    class Status(models.TextChoices):
        RECEIVED = "received", _("Awaiting review")
        ACCEPTED = "accepted", _("Accepted by the CCV")
        RETURNED = "returned", _("Returned by the CCV")

    filing = models.ForeignKey(Filing, models.PROTECT, related_name="deliveries")
    number = models.PositiveSmallIntegerField()
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True)
    status = models.CharField(max_length=8, choices=Status, default=Status.RECEIVED)
    reviewed_at = models.DateTimeField(null=True)
    reviewed_by = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["filing", "number"], name="one_delivery_number")]


class Survey(models.Model):
    """A day whose opening looked for missed filings. The next one carries on from here."""

    day = models.DateField(unique=True)


class Inspection(models.Model):
    """One day's preventive checks (502, 503)."""

    at = models.DateTimeField(unique=True)
    findings = models.JSONField(default=list, help_text="[article, agent's code] of each check that failed.")


class SpecialAudit(models.Model):
    class Ground(models.TextChoices):
        INFORMATION = "513.I", _("A request cannot obtain the information needed (513.I)")
        OPINION = "513.II", _("The external auditor's opinion has a reservation (513.II)")

    reference = models.CharField(max_length=40, unique=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="+")
    ground = EnumField(Ground, max_length=6)
    programme = models.TextField()
    ordered_at = models.DateTimeField()
    ordered_by = models.CharField(max_length=150)
    concluded_at = models.DateTimeField(null=True)
    findings = models.TextField(blank=True)
    report = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
