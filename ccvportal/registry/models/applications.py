from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly, Document
from ccvportal.registry.models.member_file import Particulars


class Application(Particulars):
    """A request to become an agent. The agent exists from its approval, and is a member from its start."""

    class Status(models.TextChoices):
        IN_REVIEW = "in_review", pgettext_lazy("application", "In review")
        APPROVED = "approved", pgettext_lazy("application", "Approved")
        ADMITTED = "admitted", pgettext_lazy("application", "Admitted")
        CLOSED = "closed", pgettext_lazy("application", "Closed without admission")

    number = models.CharField(max_length=20, unique=True)
    code = models.CharField(max_length=20)
    name = models.CharField(max_length=200)
    kind = EnumField(Agent.Kind, max_length=12)
    in_group = models.BooleanField(default=False)
    received_on = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.IN_REVIEW)
    resolution = models.TextField(blank=True, help_text="The approval's minute, or why it was closed.")
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="applications")
    tested_on = models.DateField(null=True, help_text="When its systems passed the tests of article 212.")

    def __str__(self) -> str:
        return self.number

    @property
    def clears(self) -> bool:
        return self.kind != Agent.Kind.NON_CLEARING

    @property
    def is_open(self) -> bool:
        return self.status in (self.Status.IN_REVIEW, self.Status.APPROVED)


class Submission(AppendOnly):
    """One event in the review of a checklist's item. The latest for an item says how it stands."""

    class Status(models.TextChoices):
        MISSING = "missing", pgettext_lazy("document", "Missing")
        RECEIVED = "received", pgettext_lazy("document", "To review")
        ACCEPTED = "accepted", pgettext_lazy("document", "Accepted")
        RETURNED = "returned", pgettext_lazy("document", "Returned")
        NOT_APPLICABLE = "not_applicable", pgettext_lazy("document", "Does not apply")

    application = models.ForeignKey(Application, models.PROTECT, related_name="submissions")
    article = models.CharField(max_length=10)
    status = models.CharField(max_length=14, choices=Status)
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True)
    at = models.DateTimeField()
    author = models.CharField(max_length=150)
