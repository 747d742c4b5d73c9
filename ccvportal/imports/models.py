from django.db import models
from django.utils.translation import pgettext_lazy


class Upload(models.Model):
    """A file on its way in. It is checked first, and stored only when somebody confirms what was found."""

    class State(models.TextChoices):
        CHECKING = "checking", pgettext_lazy("upload", "Checking")
        READY = "ready", pgettext_lazy("upload", "To confirm")
        LOADING = "loading", pgettext_lazy("upload", "Loading")
        LOADED = "loaded", pgettext_lazy("upload", "Loaded")
        REFUSED = "refused", pgettext_lazy("upload", "Refused")
        DISCARDED = "discarded", pgettext_lazy("upload", "Discarded")

    number = models.PositiveIntegerField(unique=True)
    kind = models.CharField(max_length=20)
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    options = models.JSONField(help_text="What the user told the reader.")
    language = models.CharField(max_length=10, help_text="Of its warnings and causes.")
    uploaded_by = models.CharField(max_length=150)
    uploaded_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING, db_index=True)
    findings = models.JSONField(default=dict, help_text="A `preview.Findings`.")
    confirmed_by = models.CharField(max_length=150, blank=True)
    confirmed_at = models.DateTimeField(null=True)
    claimed_at = models.DateTimeField(null=True, help_text="When a worker took it up, on the real clock.")
    attempts = models.PositiveSmallIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.number)

    @property
    def in_progress(self) -> bool:
        return self.state in (self.State.CHECKING, self.State.LOADING)


class BadRow(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="bad_rows")
    row = models.PositiveIntegerField(null=True)
    column = models.CharField(max_length=40, blank=True)
    cause = models.TextField()
    cells = models.JSONField(default=list, help_text="The row as it was written.")


class RateFetch(models.Model):
    """The one row that says how the last request to Banco de México went."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    tried_at = models.DateTimeField()
    not_before = models.DateTimeField(help_text="No request is sent until then.")
    succeeded_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)
