from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.models import AppendOnly


class StepRun(models.Model):
    """One turn of a step. It commits with its effects, so a turn can happen only once."""

    class State(models.TextChoices):
        DONE = "done", pgettext_lazy("step", "Done")
        COLLAPSED = "collapsed", _("Left to its next turn")
        WAITING = "waiting", _("Waiting for staff to confirm")
        FAILED = "failed", _("Failed, and being retried")
        SKIPPED = "skipped", _("Skipped by staff")

    date = models.DateField()
    step = models.CharField(max_length=40)
    at = models.DateTimeField()
    phase = models.PositiveSmallIntegerField()
    state = models.CharField(max_length=9, choices=State)
    finished_at = models.DateTimeField(help_text="By the installation's clock.")
    milliseconds = models.PositiveIntegerField(default=0)
    result = models.JSONField(default=dict)
    decided_by = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_turn_of_a_step", fields=["date", "step", "at"])]
        indexes = [
            models.Index(fields=["step", "at"]),
            models.Index(fields=["at", "phase"]),
            models.Index(name="step_waiting", fields=["at"], condition=models.Q(state="waiting")),
            models.Index(name="step_failed", fields=["id"], condition=models.Q(state="failed")),
        ]


class StepFailure(AppendOnly):
    """An attempt at a turn that was rolled back."""

    step = models.CharField(max_length=40)
    at = models.DateTimeField(db_index=True)
    failed_at = models.DateTimeField(help_text="By the real clock.")
    error = models.TextField()


class Postponement(AppendOnly):
    """The turns of that day that were to come after ``after`` come this much later (article 717)."""

    date = models.DateField(db_index=True)
    after = models.DateTimeField()
    minutes = models.PositiveSmallIntegerField()
    reason = models.TextField()
    author = models.CharField(max_length=150)
