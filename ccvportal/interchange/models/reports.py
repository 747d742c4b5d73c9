from django.db import models

from ccvportal.common.models import AppendOnly


class Correction(AppendOnly):
    """An exchange's report that corrected a trade, kept so that its resend is known for one."""

    digest = models.CharField(max_length=64, unique=True)
