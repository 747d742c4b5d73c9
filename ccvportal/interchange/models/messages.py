from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.models import AppendOnly


class MessageContent(AppendOnly):
    """The bytes of a message, as they travelled. The documents of one XML envelope share them."""

    digest = models.CharField(max_length=64, primary_key=True)
    content = models.BinaryField()


class Message(models.Model):
    """A message to or from the depository, and what became of it."""

    class Direction(models.TextChoices):
        IN = "in", pgettext_lazy("message", "Received")
        OUT = "out", pgettext_lazy("message", "Sent")

    class State(models.TextChoices):
        QUEUED = "queued", pgettext_lazy("message", "About to leave")
        SENT = "sent", pgettext_lazy("message", "Delivered")
        WITHDRAWN = "withdrawn", pgettext_lazy("message", "Never left")
        APPLIED = "applied", pgettext_lazy("message", "Applied")
        REPEATED = "repeated", pgettext_lazy("message", "Nothing new")
        WAITING = "waiting", pgettext_lazy("message", "Awaits its other pages")
        SET_ASIDE = "set_aside", pgettext_lazy("message", "Set aside")
        UNREADABLE = "unreadable", pgettext_lazy("message", "Unreadable")
        DISMISSED = "dismissed", pgettext_lazy("message", "Dismissed")

    class Channel(models.TextChoices):
        FOLDER = "folder", pgettext_lazy("message", "Folder")
        API = "api", pgettext_lazy("message", "API")
        DIRECT = "direct", pgettext_lazy("message", "Within the program")

    folio = models.BigAutoField(primary_key=True)
    direction = models.CharField(max_length=3, choices=Direction)
    kind = models.CharField(max_length=20, blank=True, help_text="Such as MT548 or sese.024.")
    reference = models.CharField(max_length=100, blank=True, db_index=True, help_text="Its sender's.")
    at = models.DateTimeField(db_index=True)
    last_at = models.DateTimeField(db_index=True, help_text="When the same bytes last came.")
    times = models.PositiveIntegerField(default=1)
    channel = models.CharField(max_length=6, choices=Channel)
    file_name = models.CharField(max_length=255, blank=True)
    body = models.ForeignKey(MessageContent, models.PROTECT, related_name="messages")
    place = models.PositiveIntegerField(default=0, help_text="Among the documents of its envelope.")
    state = models.CharField(max_length=10, choices=State, db_index=True)
    reason = models.TextField(blank=True)
    agent = models.ForeignKey(
        Agent, models.PROTECT, null=True, related_name="+", help_text="Set if it speaks of this agent alone."
    )
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.CharField(max_length=150, blank=True)
    resolution = models.TextField(blank=True, help_text="Why staff dismissed it.")

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def content(self) -> bytes:
        return bytes(self.body.content)

    @property
    def needs_a_person(self) -> bool:
        return self.state in (self.State.SET_ASIDE, self.State.UNREADABLE)


class MessageSubject(models.Model):
    """A row that a message concerns: an instruction by its reference, a receipt or a statement by its id."""

    class Kind(models.TextChoices):
        INSTRUCTION = "instruction", pgettext_lazy("message", "Instruction")
        RECEIPT = "receipt", pgettext_lazy("message", "Advice")
        STATEMENT = "statement", pgettext_lazy("message", "Statement")

    message = models.ForeignKey(Message, models.PROTECT, related_name="subjects")
    kind = models.CharField(max_length=11, choices=Kind)
    key = models.CharField(max_length=35)

    class Meta:
        constraints = [models.UniqueConstraint("kind", "key", "message", name="one_message_subject")]


class StatementPage(models.Model):
    """A page of a statement of several. It is ``counted`` once all of them have come."""

    message = models.ForeignKey(Message, models.PROTECT, related_name="pages")
    statement = models.CharField(max_length=64, db_index=True, help_text="A digest of what its pages share.")
    page = models.PositiveIntegerField()
    last = models.BooleanField()
    digest = models.CharField(max_length=64, default="", help_text="Of what it says.")
    counted = models.BooleanField(default=False)
