from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly


class Security(models.Model):
    """A security, known by its key: type_issuer_series (article 317.III)."""

    class Market(models.TextChoices):
        DOMESTIC = "domestic", pgettext_lazy("market", "Domestic")
        FOREIGN = "foreign", pgettext_lazy("market", "Foreign (SIC)")

    class Listing(models.TextChoices):
        BMV = "BMV", "BMV"
        BIVA = "BIVA", "BIVA"

    key = models.CharField(max_length=40, unique=True)
    market = EnumField(Market, max_length=8)
    isin = models.CharField(max_length=12, blank=True)
    name = models.CharField(max_length=200, blank=True)
    listing_exchange = models.CharField(
        max_length=4, choices=Listing, blank=True, help_text="Whose prices count (article 376.02)."
    )
    matures_on = models.DateField(null=True)
    redemption_price = models.BigIntegerField(null=True, help_text="Millionths paid for each at maturity.")

    class Meta:
        ordering = ["key"]

    def __str__(self) -> str:
        return self.key


class Eligibility(AppendOnly):
    """Whether a security counts as collateral from a date on (article 407). With no haircut it does not."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="eligibility")
    haircut = models.IntegerField(null=True, help_text="Millionths of its value.")
    effective_from = models.DateField()
    author = models.CharField(max_length=150)


class Bar(models.Model):
    """One day's prices in millionths, as the exchange gave them."""

    security = models.ForeignKey(
        Security, models.PROTECT, related_name="bars", db_index=False, db_constraint=False
    )
    date = models.DateField()
    open = models.BigIntegerField()
    high = models.BigIntegerField()
    low = models.BigIntegerField()
    close = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_bar_a_day", fields=["security", "date"])]
        # The whole history of closes is read from this index alone.
        indexes = [models.Index(name="closes_by_date", fields=["date", "security", "close"])]


class BarsVersion(models.Model):
    """One row, whose token changes whenever bars are stored. A process keeps its figures until then."""

    token = models.CharField(max_length=32)


class LastTrade(models.Model):
    """The latest exchange trade in a security on one day."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="last_trades", db_index=False)
    date = models.DateField()
    millisecond = models.IntegerField(help_text="Since midnight in Mexico City.")
    price = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_last_trade_a_day", fields=["security", "date"])]


class Rate(models.Model):
    class Name(models.TextChoices):
        TIIE28 = "TIIE28", _("28-day TIIE, per cent")
        FIX = "FIX", _("FIX, pesos to the dollar")

    name = EnumField(Name, max_length=10)
    date = models.DateField()
    value = models.BigIntegerField(help_text="Millionths.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_rate_a_day", fields=["name", "date"])]


class Split(models.Model):
    """From its date on, ``new`` shares stand for every ``old``. Earlier prices stay as they were given."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="splits")
    effective_on = models.DateField()
    new = models.PositiveIntegerField()
    old = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_split_a_day", fields=["security", "effective_on"])]
