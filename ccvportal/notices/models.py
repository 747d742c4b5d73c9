from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly, Notice, User


class Channel(models.TextChoices):
    EMAIL = "email", _("E-mail")
    WEBHOOK = "webhook", _("Webhook")


class Subscriber(models.Model):
    """One user's choices. A user with no row has the defaults."""

    user = models.OneToOneField(User, models.CASCADE, related_name="subscriber")
    read_through = models.BigIntegerField(default=0, help_text="Every notice up to this id has been read.")
    choices = models.JSONField(default=dict, help_text="For each channel, whether each topic is wanted.")
    webhook_url = models.CharField(max_length=300, blank=True)
    webhook_secret = models.TextField(blank=True, help_text="Encrypted.")


class ReadMark(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    notice = models.ForeignKey(Notice, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(name="read_once", fields=["user", "notice"])]


class WebhookHost(models.Model):
    """An origin to which the users of one agent, or with no agent the CCV's own, may send webhooks."""

    origin = models.CharField(max_length=270)
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+")
    added_by = models.CharField(max_length=150)
    added_at = models.DateTimeField()


class OutboxPosition(models.Model):
    """The last notice for which deliveries have been written."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    notice_id = models.BigIntegerField(default=0)


class OpenDeadline(models.Model):
    """A deadline that no later notice has called off."""

    key = models.CharField(max_length=160, unique=True, help_text="The audience and the subject.")
    notice = models.ForeignKey(Notice, models.PROTECT, related_name="+")
    due = models.DateTimeField()
    remind_at = models.DateTimeField(null=True, db_index=True, help_text="Empty once it has been reminded.")


class Delivery(models.Model):
    """One notice on its way to one user by one channel. Its times are on the real clock."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("delivery", "Waiting")
        SENT = "sent", pgettext_lazy("delivery", "Sent")
        FAILED = "failed", pgettext_lazy("delivery", "Given up")
        CANCELLED = "cancelled", pgettext_lazy("delivery", "Cancelled")

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    channel = EnumField(Channel, max_length=8)
    target = models.CharField(max_length=300, help_text="The address or the URL.")
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    tries = models.PositiveSmallIntegerField(default=0)
    next_try_at = models.DateTimeField(null=True, db_index=True, help_text="Empty unless it is waiting.")
    last_try_at = models.DateTimeField(null=True)
    outcome = models.CharField(max_length=200, blank=True, help_text="What the last try came to.")

    class Meta:
        constraints = [models.UniqueConstraint(name="deliver_once", fields=["notice", "user", "channel"])]


class Circular(AppendOnly):
    """The CCV's word to the whole market. A mistake is put right by another circular."""

    number = models.CharField(max_length=12, unique=True)
    title = models.CharField(max_length=200)
    body = models.TextField()
    published_at = models.DateTimeField()
    author = models.CharField(max_length=150)


class Maintenance(models.Model):
    """Work on the systems, of which the market or one agent has been told (article 720)."""

    class Ground(models.TextChoices):
        PROGRAMME = "programme", _("The CCV's programme (720.I)")
        AUDIT_COMMITTEE = "audit_committee", _("Decided by the Audit Committee (720.II)")
        REQUEST = "request", _("Asked for by the agent (720.III)")

    number = models.CharField(max_length=12, unique=True)
    ground = EnumField(Ground, max_length=16)
    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+")
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    activities = models.TextField()
    interrupts = models.BooleanField(default=False)
    announced_at = models.DateTimeField()
    cancelled_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.number
