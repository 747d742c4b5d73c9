from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.common.models import AppendOnly


class Correction(AppendOnly):
    """An exchange's report that corrected a trade, kept so that its resend is known for one."""

    digest = models.CharField(max_length=64, unique=True)


class TradeLink(models.Model):
    """One of the ids by which an exchange's reports named a trade. A correction moves it to the new row."""

    digest = models.BigIntegerField(db_index=True, help_text="Of the exchange, the trade date and the id.")
    trade = models.BigIntegerField(db_index=True)
    tag = models.SmallIntegerField(help_text="The FIX field that held the id.")
    side = models.SmallIntegerField(help_text="1 for the buyer's report, 2 for the seller's, 0 for both.")


class KeptReport(models.Model):
    """A report from a feed that was not booked: it waits for something, or was set aside for a person."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("report", "Waiting")
        SET_ASIDE = "set_aside", pgettext_lazy("report", "Set aside")
        BOOKED = "booked", pgettext_lazy("report", "Booked")
        REPLACED = "replaced", pgettext_lazy("report", "Replaced by a good one")
        DISMISSED = "dismissed", pgettext_lazy("report", "Dismissed")

    OPEN = (State.WAITING, State.SET_ASIDE)

    number = models.BigAutoField(primary_key=True)
    exchange = models.CharField(max_length=4, blank=True, help_text="Whose feed sent it, if that is known.")
    fingerprint = models.CharField(max_length=64, unique=True, help_text="The same for every resend.")
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)
    source = models.TextField(blank=True)
    original = models.TextField()
    content = models.JSONField(help_text="What was read from it, with whatever staff have mended.")
    mended = models.BooleanField(default=False)
    state = models.CharField(max_length=9, choices=State, db_index=True)
    code = models.CharField(max_length=40)
    reason = models.TextField()
    alerted = models.BooleanField(default=False)
    trade = models.TextField(blank=True, help_text="The key of the trade that it ended in.")
    note = models.TextField(blank=True, help_text="What staff gave for mending or dismissing it.")
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.number)

    @property
    def is_open(self) -> bool:
        return self.state in self.OPEN


class KeptLink(models.Model):
    """An id in an open kept report. Any later report with that id has it tried again."""

    digest = models.BigIntegerField(db_index=True)
    report = models.ForeignKey(KeptReport, models.CASCADE, related_name="links")


class FeedDay(models.Model):
    """What an exchange's feed sent on one day, by what came of it."""

    exchange = models.CharField(max_length=4)
    day = models.DateField()
    last_heard = models.DateTimeField(null=True)
    booked = models.BigIntegerField(default=0)
    repeated = models.BigIntegerField(default=0)
    waiting = models.BigIntegerField(default=0)
    ignored = models.BigIntegerField(default=0)
    set_aside = models.BigIntegerField(default=0)
    silent_since = models.DateTimeField(null=True, help_text="The start of a silence that was alerted.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_feed_day", fields=["exchange", "day"])]
