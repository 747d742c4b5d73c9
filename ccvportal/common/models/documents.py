from django.db import models

from ccvportal.common.models.history import AppendOnly


class Document(AppendOnly):
    """One upload. Its content is on disk under its hash; what it belongs to decides who may read it."""

    sha256 = models.CharField(max_length=64, db_index=True)
    name = models.CharField(max_length=150)
    media_type = models.CharField(max_length=100)
    size = models.PositiveIntegerField()
    stored_at = models.DateTimeField()
    stored_by = models.CharField(max_length=150)
