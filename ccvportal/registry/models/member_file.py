from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import Document


class Particulars(models.Model):
    rfc = models.CharField(max_length=12, blank=True)
    lei = models.CharField(max_length=20, blank=True)
    address = models.CharField(max_length=300, blank=True)
    phone = models.CharField(max_length=60, blank=True)
    email = models.EmailField(blank=True)

    class Meta:
        abstract = True


class Profile(Particulars):
    """The rest of a member's entry (articles 202 and 203). One loaded from a file starts without it."""

    agent = models.OneToOneField(Agent, models.PROTECT, related_name="profile")
    authorised_on = models.DateField(null=True)
    share = models.CharField(max_length=60, blank=True, help_text="What identifies its share of the CCV.")


class Officer(models.Model):
    """Someone who may bind the agent (206.VII and VIII, 214.VI and VII)."""

    class Capacity(models.TextChoices):
        LEGAL_REPRESENTATIVE = "legal_representative", _("Legal representative")
        SIGNATORY = "signatory", _("Authorised signatory")

    number = models.CharField(max_length=20, unique=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="officers")
    name = models.CharField(max_length=200)
    post = models.CharField(max_length=120)
    capacity = EnumField(Capacity, max_length=20)
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
    starts_on = models.DateField()
    ends_on = models.DateField(null=True, help_text="The first day without the power.")

    def __str__(self) -> str:
        return f"{self.number} · {self.name}"


class Departure(models.Model):
    """A withdrawal or a revocation, from its notice until the entry is closed (202.IV, 203.V, 612)."""

    class Kind(models.TextChoices):
        WITHDRAWAL = "withdrawal", _("Voluntary withdrawal")
        REVOCATION = "revocation", _("Revocation")

    class Status(models.TextChoices):
        UNDER_WAY = "under_way", pgettext_lazy("departure", "Under way")
        FINISHED = "finished", pgettext_lazy("departure", "Finished")
        CANCELLED = "cancelled", pgettext_lazy("departure", "Cancelled")

    agent = models.ForeignKey(Agent, models.PROTECT, related_name="departures")
    kind = EnumField(Kind, max_length=10)
    status = models.CharField(max_length=10, choices=Status, default=Status.UNDER_WAY)
    reason = models.TextField(blank=True)
    case_number = models.CharField(max_length=40, blank=True)
    begun_on = models.DateField()
    finished_on = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_departure_at_a_time", fields=["agent"], condition=models.Q(status="under_way")
            )
        ]
