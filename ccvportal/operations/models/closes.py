from django.db import models

from ccvportal.common.models import AppendOnly


class DayClose(AppendOnly):
    """Where the append-only books ended when a business day closed."""

    date = models.DateField(unique=True)
    at = models.DateTimeField()
    last_trade = models.BigIntegerField()
    determined_to = models.BigIntegerField(help_text="The last trade id that a determination had covered.")
    last_movement = models.BigIntegerField()


class KeptReport(AppendOnly):
    """A report of things that change after the close, as it read then."""

    close = models.ForeignKey(DayClose, models.PROTECT, related_name="reports")
    name = models.CharField(max_length=40)
    columns = models.JSONField()
    content = models.BinaryField(help_text="The rows, as compressed JSON.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_report_a_close", fields=["close", "name"])]


class KeptDetours(AppendOnly):
    """The day's trades that had a ``Detour`` at the close, and had this status then."""

    close = models.ForeignKey(DayClose, models.PROTECT, related_name="detours")
    status = models.CharField(max_length=25)
    content = models.BinaryField(
        help_text="Little-endian int64: the trades' ids, their sellers, their buyers."
    )
