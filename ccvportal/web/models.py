from pathlib import Path

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile, UploadedFile
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.real_time import real_now


class Approval(models.Model):
    """A request for a second person: a command, or else a form and a path for `legacy_approvals`."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("approval", "Waiting")
        APPROVED = "approved", pgettext_lazy("approval", "Approved")
        DECLINED = "declined", pgettext_lazy("approval", "Declined")
        WITHDRAWN = "withdrawn", pgettext_lazy("approval", "Withdrawn")

    number = models.CharField(max_length=16, unique=True, help_text="Random, so it tells nothing of others'.")
    action = models.CharField(max_length=80, help_text="The name of its route.")
    command = models.CharField(max_length=80, blank=True, default="", help_text="Blank if it holds a form.")
    arguments = models.JSONField(default=dict, help_text="The command's arguments.")
    subject_keys = models.JSONField(default=dict, help_text="What names its object, for a link to its page.")
    address = models.TextField(help_text="The path that it was entered at, which names its object.")
    entries = models.JSONField(default=dict, help_text="The form's raw values.")
    terms = models.JSONField(help_text="Its labels in English, each with its value as the requester saw it.")
    subject = models.TextField(blank=True)
    agent = models.ForeignKey("agents.Agent", models.PROTECT, null=True, related_name="+")
    concerns = models.ForeignKey(
        "agents.Agent", models.PROTECT, null=True, related_name="+", help_text="Whom it is about, not whose."
    )
    asset = models.CharField(max_length=40, blank=True, default="")
    amount = models.BigIntegerField(null=True, help_text="Centavos or shares of the asset.")
    behalf_reason = models.TextField(blank=True, help_text="Why staff entered it for the agent (art. 717).")
    approvers = models.CharField(max_length=300, help_text="The roles that may decide, each between commas.")
    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    requested_at = models.DateTimeField()
    state = models.CharField(_("State"), max_length=10, choices=State, default=State.WAITING, db_index=True)
    decided_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    outcome = models.TextField(blank=True, help_text="What the action did, or why it was declined.")

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="nobody_approves_their_own",
                condition=~models.Q(state="approved", decided_by=models.F("requested_by")),
            )
        ]

    def files(self) -> dict[str, UploadedFile]:
        return {
            each.field: SimpleUploadedFile(each.name, bytes(each.content)) for each in self.attachments.all()
        }


class Attachment(models.Model):
    approval = models.ForeignKey(Approval, models.CASCADE, related_name="attachments")
    field = models.CharField(max_length=80)
    name = models.CharField(max_length=255)
    content = models.BinaryField()


class Submission(models.Model):
    """The answer to a write that carried a key. It commits with the write, and answers any repeat."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    answer = models.JSONField()
    created_at = models.DateTimeField(default=real_now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_submission_a_key", fields=["user", "key"])]


class PreparedFile(models.Model):
    """A long download that a worker writes for one person. It is no part of the books, and takes no lock."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("download", "In the queue")
        PREPARING = "preparing", pgettext_lazy("download", "Being prepared")
        READY = "ready", pgettext_lazy("download", "Ready")
        FAILED = "failed", pgettext_lazy("download", "Failed")
        EXPIRED = "expired", pgettext_lazy("download", "Expired")
        DISCARDED = "discarded", pgettext_lazy("download", "Discarded")

    number = models.CharField(max_length=16, unique=True, help_text="Random, so it tells nothing of others'.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    access = models.CharField(max_length=64, help_text="A digest of the roles and agents that its user had.")
    address = models.TextField(help_text="The page's address that gives the same file directly.")
    language = models.CharField(max_length=8)
    name = models.CharField(max_length=255)
    state = models.CharField(max_length=9, choices=State, default=State.WAITING, db_index=True)
    requested_at = models.DateTimeField(default=real_now)
    attempts = models.PositiveSmallIntegerField(default=0)
    alive_at = models.DateTimeField(null=True, help_text="When its worker last showed progress.")
    per_cent = models.PositiveSmallIntegerField(default=0)
    expires_at = models.DateTimeField(null=True)
    size = models.BigIntegerField(null=True)
    sha256 = models.CharField(max_length=64, blank=True)
    failure = models.CharField(max_length=40, blank=True, help_text="A refusal's code.")
    reason = models.TextField(blank=True)

    @property
    def in_progress(self) -> bool:
        return self.state in (self.State.WAITING, self.State.PREPARING)

    @property
    def path(self) -> Path:
        """Each attempt has its own file, so a worker that was given up for dead spoils no other's."""
        return self.folder() / f"{self.number}.{self.attempts}"

    @staticmethod
    def folder() -> Path:
        return Path(settings.DATA_DIR) / "downloads"

    @property
    def standing(self) -> str:
        """Its state, allowing for a file that is past its time, or that a restored backup does not have."""
        gone = self.state == self.State.READY and not (
            self.expires_at and real_now() < self.expires_at and self.path.exists()
        )
        return self.State.EXPIRED if gone else self.state
