from django.db import models


class FixSession(models.Model):
    """One exchange's FIX session. Its times are the machine's, even in the demo."""

    exchange = models.CharField(max_length=8, primary_key=True)
    version = models.CharField(max_length=8, default="", help_text="BeginString of the latest logon.")
    next_in = models.BigIntegerField(default=1, help_text="It commits with the trades.")
    next_out = models.BigIntegerField(default=1)
    unused_out = models.BigIntegerField(
        default=1, help_text="No number from here up has been sent. After a crash, numbering resumes here."
    )
    holder = models.BigIntegerField(
        default=0, help_text="Rises at each logon and reset, so that an earlier connection can write no more."
    )
    connected = models.BooleanField(default=False)
    address = models.CharField(max_length=64, default="")
    logged_on_at = models.DateTimeField(null=True)
    heard_at = models.DateTimeField(null=True)
    saved_at = models.DateTimeField(null=True)
    missing_to = models.BigIntegerField(default=0, help_text="The end of the gap at next_in, or 0.")
    skipped = models.BigIntegerField(default=0, help_text="Numbers that a SequenceReset jumped over.")
    rejected = models.BigIntegerField(default=0, help_text="Messages answered with a Reject.")
    ending = models.CharField(max_length=200, default="", help_text="Why the latest connection ended.")


class FixAnswers(models.Model):
    """The answers to one transaction's reports, numbered from ``first`` to ``last``, kept for resending."""

    session = models.ForeignKey(FixSession, models.CASCADE, related_name="answers", db_index=False)
    first = models.BigIntegerField()
    last = models.BigIntegerField()
    sent_at = models.DateTimeField()
    packed = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "last"], name="fix_answers_by_number")]
