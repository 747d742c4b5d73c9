from django.db import models


class AppendOnly(models.Model):
    """Rows that the database itself refuses to update or delete."""

    class Meta:
        abstract = True


class AuditEntry(AppendOnly):
    """Who did what and when. Each digest covers the row and the digest before it."""

    sequence = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField(db_index=True)
    actor = models.CharField(max_length=150, db_index=True)
    action = models.CharField(max_length=60, db_index=True)
    subject = models.TextField()
    agent = models.CharField(max_length=20, blank=True)
    details = models.TextField(help_text="JSON, kept as the very text that was hashed.")
    encoding = models.PositiveSmallIntegerField()
    digest = models.CharField(max_length=64)


class AuditHead(models.Model):
    """The chain's last link, kept apart so that cutting entries off its end shows."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    sequence = models.BigIntegerField(default=0)
    digest = models.CharField(max_length=64, blank=True)
