from django.db import models

from ccvportal.common.models import AppendOnly


class ParameterValue(AppendOnly):
    """A value that staff set. It overrides every default from its date on."""

    name = models.CharField(max_length=60)
    value = models.TextField()
    effective_from = models.DateField()
    source = models.TextField()
    author = models.CharField(max_length=150)
    set_at = models.DateTimeField()


class CalendarChange(AppendOnly):
    """A day that staff closed or opened. The latest row for a day holds."""

    day = models.DateField()
    is_holiday = models.BooleanField()
    source = models.TextField()
    author = models.CharField(max_length=150)
    set_at = models.DateTimeField()
