from django.db import models
from django.utils.translation import pgettext_lazy


class DepositoryStatement(models.Model):
    """What the depository says that the CCV held at the end of a day. Another for that day replaces it."""

    date = models.DateField(unique=True)
    source = models.TextField()
    loaded_at = models.DateTimeField()
    loaded_by = models.CharField(max_length=150)
    balances = models.JSONField(help_text="Centavos or shares, by asset.")
    assets = models.PositiveIntegerField(help_text="How many either side holds.")
    differences = models.PositiveIntegerField()


class Break(models.Model):
    """A difference in one asset. While it stays the same from day to day, it is one break."""

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("break", "Unexplained")
        EXPLAINED = "explained", pgettext_lazy("break", "Explained")
        CLEARED = "cleared", pgettext_lazy("break", "Cleared")

    folio = models.BigAutoField(primary_key=True)
    asset = models.CharField(max_length=40)
    date = models.DateField(help_text="Of the first statement that showed it.")
    last_seen = models.DateField()
    gone_on = models.DateField(null=True, help_text="Of the first statement that no longer showed it.")
    books = models.BigIntegerField()
    depository = models.BigIntegerField()
    state = models.CharField(max_length=9, choices=State, default=State.OPEN, db_index=True)
    explanation = models.TextField(blank=True)
    explained_by = models.CharField(max_length=150, blank=True)
    cleared_at = models.DateTimeField(null=True)
    cleared_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return str(self.folio)

    @property
    def difference(self) -> int:
        """Positive where the depository has more."""
        return self.depository - self.books
