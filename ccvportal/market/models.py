from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.market.rules import issuer_in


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
    other_issuer = models.CharField(
        max_length=40,
        blank=True,
        db_default="",
        default="",
        help_text="Its issuer, if not the one in its key.",
    )
    matures_on = models.DateField(null=True)
    redemption_price = models.BigIntegerField(null=True, help_text="Millionths paid for each at maturity.")

    class Meta:
        ordering = ["key"]

    def __str__(self) -> str:
        return self.key

    @property
    def issuer(self) -> str:
        return self.other_issuer or issuer_in(self.key)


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
    volume = models.BigIntegerField(null=True, help_text="Shares traded, if they were given.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_bar_a_day", fields=["security", "date"])]
        # The whole history of closes is read from this index alone.
        indexes = [models.Index(name="closes_by_date", fields=["date", "security", "close"])]


class BarsVersion(models.Model):
    """One row, whose token changes whenever bars are stored. A process keeps its figures until then."""

    token = models.CharField(max_length=32)


class ExchangeBar(models.Model):
    """What one exchange's feed said of a security's day. Until the close it has only the opening price."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    exchange = EnumField(Security.Listing, max_length=4)
    open = models.BigIntegerField(null=True)
    high = models.BigIntegerField(null=True)
    low = models.BigIntegerField(null=True)
    close = models.BigIntegerField(null=True)
    volume = models.BigIntegerField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_bar_an_exchange", fields=["date", "security", "exchange"])
        ]


class LastTrade(models.Model):
    """The latest price that counted for a security's mark on one day: a trade's, or one that staff set."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="last_trades", db_index=False)
    date = models.DateField()
    millisecond = models.IntegerField(help_text="Since midnight in Mexico City.")
    price = models.BigIntegerField(help_text="Zero if it traded, but no trade counted.")
    source = models.SmallIntegerField(default=0, db_default=0, help_text="A Source.")
    setter = models.BigIntegerField(default=0, db_default=0, help_text="The trade's id, or the decision's.")
    written = models.BigIntegerField(default=0, db_default=0, help_text="Milliseconds since 1970.")
    tape = models.TextField(default="", db_default="", help_text="The guards' Tape of that day, as JSON.")

    fill_factor = 45

    class Meta:
        constraints = [models.UniqueConstraint(name="one_last_trade_a_day", fields=["security", "date"])]
        indexes = [models.Index(name="last_trades_by_date", fields=["date"])]


class ReplacedTrade(models.Model):
    """What a ``LastTrade`` said until an input changed it. It is kept for a few days."""

    security = models.ForeignKey(
        Security, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False
    )
    date = models.DateField()
    until = models.BigIntegerField(db_index=True, help_text="Milliseconds since 1970.")
    millisecond = models.IntegerField()
    price = models.BigIntegerField()
    source = models.SmallIntegerField()
    setter = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(name="replaced_by_security", fields=["security", "until"])]


class HeldPrice(models.Model):
    """A trade whose price lay outside the band. The trade clears like any other."""

    class State(models.TextChoices):
        HELD = "held", pgettext_lazy("held price", "Held")
        ACCEPTED = "accepted", pgettext_lazy("held price", "Accepted")
        DISMISSED = "dismissed", pgettext_lazy("held price", "Dismissed")
        # The trade was cancelled, or what arrived later put it inside the band.
        VOID = "void", pgettext_lazy("held price", "Void")

    trade = models.BigIntegerField(primary_key=True, help_text="The trade's id.")
    security = models.ForeignKey(Security, models.PROTECT, related_name="held_prices", db_index=False)
    date = models.DateField()
    millisecond = models.IntegerField()
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()
    mark = models.BigIntegerField(help_text="The mark before it.")
    state = EnumField(State, max_length=9)
    decided_by = models.CharField(max_length=150, blank=True, db_default="")
    decided_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True, db_default="")

    # Not stored: the pages work these out from the marks of the moment.
    standing: str
    mark_now: int | None

    class Meta:
        indexes = [models.Index(name="held_by_date", fields=["date", "security"])]


class MarkDecision(models.Model):
    """Staff set a mark: by accepting a price that was held back, or else by overriding it."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="mark_decisions")
    date = models.DateField()
    millisecond = models.IntegerField()
    price = models.BigIntegerField()
    held = models.OneToOneField(HeldPrice, models.PROTECT, null=True, related_name="decision")
    reason = models.TextField(blank=True)
    author = models.CharField(max_length=150)
    lifted_at = models.DateTimeField(null=True, help_text="When staff lifted it, or its trade was cancelled.")


class SpecialHours(AppendOnly):
    """A day on which the exchanges keep other hours. Of several rows for one day, the last holds."""

    date = models.DateField()
    opens = models.TimeField()
    closes = models.TimeField()
    source = models.TextField()
    author = models.CharField(max_length=150)
    set_at = models.DateTimeField()


class FedFigure(models.Model):
    """A row from an exchange's or the depository's feed that was too doubtful to load without a person."""

    class Kind(models.TextChoices):
        OPENING = "opening", pgettext_lazy("fed figure", "Opening price")
        CLOSE = "close", pgettext_lazy("fed figure", "Closing prices")
        SECURITY = "security", pgettext_lazy("fed figure", "Security")
        YIELD = "yield", pgettext_lazy("fed figure", "Yield")

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("fed figure", "Waiting")
        ACCEPTED = "accepted", pgettext_lazy("fed figure", "Accepted")
        DISMISSED = "dismissed", pgettext_lazy("fed figure", "Dismissed")
        REPLACED = "replaced", pgettext_lazy("fed figure", "Replaced by its sender")

    folio = models.BigAutoField(primary_key=True)
    kind = EnumField(Kind, max_length=8)
    sender = models.CharField(max_length=20)
    date = models.DateField(null=True, help_text="The day that it is about. A security has none.")
    key = models.CharField(max_length=40, blank=True, help_text="Its security's.")
    figures = models.JSONField()
    doubt = models.CharField(max_length=20)
    particulars = models.JSONField(default=dict, help_text="What the doubt's words quote.")
    state = EnumField(State, max_length=9, default=State.WAITING)
    received_at = models.DateTimeField()
    decided_by = models.CharField(max_length=150, blank=True)
    decided_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["state"]), models.Index(fields=["kind", "sender", "date"])]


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
