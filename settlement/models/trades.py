from datetime import date, datetime, time, timedelta
from typing import Any

from django.db import models
from django.db.models import Max, Min, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common.clock import instant
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly
from ccvportal.common.money import average_price
from ccvportal.market.models import Security
from settlement.trades.exchanges import Exchange, key_of
from settlement.trades.folios import Folio, as_sent, label_of, number_of
from settlement.trades.rules import STORED_TYPES
from settlement.words import Ground, Side, Status, TradeType

# The largest tables have no foreign-key constraints, which would make COPY five times slower. The services
# that write them check the references in bulk.
UNCHECKED: dict[str, Any] = {"related_name": "+", "db_constraint": False, "db_index": False}


class Batch(models.Model):
    """The trades of one trade date and one term, which all fall due together.

    The due date is kept here, and not on each trade, so that a new holiday can move it.
    """

    trade_date = models.DateField()
    term = models.PositiveSmallIntegerField()
    due = models.DateField(db_index=True)
    first_trade = models.BigIntegerField()
    last_trade = models.BigIntegerField()
    netted_to = models.BigIntegerField(default=0, help_text="The last trade id that netting has seen.")
    exposure = models.BinaryField(default=b"", help_text="Sums of the trades determined and not yet netted.")
    trades = models.BigIntegerField(default=0)
    quantity = models.BigIntegerField(default=0)
    amount = models.BigIntegerField(default=0)
    netted = models.BigIntegerField(default=0, help_text="Centavos crossed or offset, both sides counted.")
    settled_on_time = models.BigIntegerField(default=0, help_text="Centavos, both sides counted.")

    mostly_zeros = ("exposure",)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_batch_a_term", fields=["trade_date", "term"])]


class TradeLoad(AppendOnly):
    """One file or message of trades: when it arrived, from whom, and the ids that its trades were given."""

    at = models.DateTimeField(db_index=True)
    actor = models.CharField(max_length=150)
    source = models.TextField(blank=True)
    first_trade = models.BigIntegerField(unique=True)
    last_trade = models.BigIntegerField()


class TradeBlock(AppendOnly):
    """Consecutive trades of a large load, kept a second time by column so that they can be read quickly."""

    last_trade = models.BigIntegerField(primary_key=True)
    first_trade = models.BigIntegerField()
    packed = models.BinaryField(help_text="As settlement.trades.columns packs them.")


class TradeQuerySet(models.QuerySet["Trade"]):
    def made_between(self, first: date, last: date) -> "TradeQuerySet":
        """The trades of these dates. They are found by their batches' ids, so the dates need no index."""
        batches = Batch.objects.filter(trade_date__range=(first, last))
        ids = batches.aggregate(first=Min("first_trade"), last=Max("last_trade"))
        return self.filter(id__range=(ids["first"] or 0, ids["last"] or 0), trade_date__range=(first, last))

    def made_on(self, day: date) -> "TradeQuerySet":
        return self.made_between(day, day)

    def with_folio(self, folio: Folio) -> "TradeQuerySet":
        """The trades with this folio. Naming every day and exchange lets the unique index find them."""
        days = list(Batch.objects.values_list("trade_date", flat=True).distinct())
        found = self.filter(trade_date__in=days, exchange__in=Exchange.values, folio=number_of(folio))
        if isinstance(folio, int):
            return found
        return found.filter(Q(label=label_of(folio)) | Q(label__startswith=f"{label_of(folio)}@"))


class Trade(AppendOnly):
    """A trade as its exchange sent it, with the position accounts that it was first assigned to.

    It never changes. Whatever happens to it out of the ordinary is in its ``Detour``.
    """

    id = models.BigIntegerField(primary_key=True)
    folio = models.BigIntegerField()
    quantity = models.BigIntegerField()
    price = models.BigIntegerField()
    amount = models.BigIntegerField()
    batch = models.ForeignKey(Batch, models.DO_NOTHING, **UNCHECKED)
    security = models.ForeignKey(Security, models.DO_NOTHING, **UNCHECKED)
    seller = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    buyer = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    trade_date = models.DateField()
    millisecond = models.IntegerField(help_text="Since midnight in Mexico City.")
    exchange = models.SmallIntegerField(choices=Exchange)
    revision = models.SmallIntegerField(default=0, help_text="Each correction by the exchange adds one.")
    type_code = models.SmallIntegerField(default=0, db_default=0, help_text="Its place in STORED_TYPES.")
    label = models.TextField(default="", db_default="", help_text="Where the folio's number is not its name.")

    objects = TradeQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["security"]),
            models.Index(name="trade_labels", fields=["trade_date", "label"], condition=Q(label__gt="")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_trade_a_folio", fields=["trade_date", "exchange", "folio", "label", "revision"]
            )
        ]

    @property
    def key(self) -> str:
        return key_of(self.exchange, self.trade_date, self.label or self.folio)

    @property
    def folio_sent(self) -> Folio:
        return as_sent(self.folio, self.label)

    @property
    def type(self) -> TradeType | None:
        return STORED_TYPES[self.type_code]

    @property
    def made_at(self) -> datetime:
        return instant(self.trade_date) + timedelta(milliseconds=self.millisecond)

    @property
    def time(self) -> time:
        return self.made_at.time()


class Registration(AppendOnly):
    """A determination covered the trades up to this id. Those without a ``Detour`` registered then."""

    at = models.DateTimeField()
    last_trade = models.BigIntegerField(unique=True)


class Detour(models.Model):
    """The present state of a trade that did not simply register at its first determination and get netted.

    Only a trade that was left pending, rejected, cancelled, reassigned, held, delivered early or split has
    one. ``seller`` and ``buyer`` are its position accounts now. A side is ``short`` while it is without
    guarantee, and ``answered`` if a clearing agent took it on although its agent was short. Both pending
    states are stored as pending without guarantee; a side that is not short is shown as with guarantee.
    """

    class Early(models.TextChoices):
        """How far a sale's early delivery has come."""

        REQUESTED = "requested", _("Awaiting the depository")
        LINKED = "linked", _("Delivered early")
        MOVED = "moved", _("Moved to the settlement account")
        RETURNED = "returned", pgettext_lazy("early delivery", "Returned")

    trade = models.OneToOneField(
        Trade, models.DO_NOTHING, primary_key=True, related_name="detour", db_constraint=False
    )
    status = EnumField(Status, max_length=25, help_text="Pending is without guarantee here.")
    seller = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    buyer = models.ForeignKey(PositionAccount, models.DO_NOTHING, **UNCHECKED)
    seller_short = models.BooleanField(default=False)
    buyer_short = models.BooleanField(default=False)
    seller_answered = models.BooleanField(default=False, help_text="Registered under article 330 or 331.")
    buyer_answered = models.BooleanField(default=False)
    decided_at = models.DateTimeField(null=True, help_text="When it stopped being pending, or was cancelled.")
    held = models.BigIntegerField(default=0, help_text="Until it is netted; then its run says.")
    early = models.CharField(max_length=9, choices=Early, blank=True)
    restated = models.BigIntegerField(
        null=True, help_text="Its shares after a split that came before netting."
    )
    restated_purchase = models.BigIntegerField(
        null=True, help_text="The buyer's shares, if rounding by account left them unlike the seller's."
    )
    passed = models.BooleanField(default=False, help_text="Netting has taken it in, or left it out for good.")
    uncleared = models.CharField(
        max_length=10, blank=True, default="", db_default="", help_text="Its Ground, if rejected on arrival."
    )

    index_fill_factor = 30

    class Meta:
        indexes = [
            models.Index(name="detour_waiting", fields=["status"], condition=Q(passed=False)),
            models.Index(fields=["decided_at"]),
        ]

    @property
    def ground(self) -> Ground | None:
        """Why it was rejected, if it was."""
        return Ground(self.uncleared or Ground.GUARANTEES) if self.status == Status.REJECTED else None

    @property
    def shares(self) -> int:
        return self.trade.quantity if self.restated is None else self.restated

    @property
    def price(self) -> int:
        if self.restated is None:
            return self.trade.price
        return average_price(self.trade.amount, self.restated or 1)

    def shares_of(self, side: Side) -> int:
        """One side's shares. ``shares`` is the sale's, and differs only for a registered trade."""
        return self.shares if side == Side.SELL or self.restated_purchase is None else self.restated_purchase

    def restate(self, sold: int, bought: int) -> None:
        self.restated = None if sold == bought == self.trade.quantity else sold
        self.restated_purchase = None if bought == sold else bought

    def account_id(self, side: Side) -> int:
        return self.seller_id if side == Side.SELL else self.buyer_id

    def is_short(self, side: Side) -> bool:
        return self.seller_short if side == Side.SELL else self.buyer_short

    def assign(self, side: Side, account_id: int) -> None:
        if side == Side.SELL:
            self.seller_id = account_id
        else:
            self.buyer_id = account_id


class TradeEvent(AppendOnly):
    """Something that was done to one side of a trade before it settled."""

    class Kind(models.TextChoices):
        REASSIGNED = "reassigned", _("Assigned to another clearing agent")
        OTHER_AGENT = "other_agent", _("Registered with another clearing agent (330)")
        WITHIN_LIMIT = "within_limit", _("Registered within the limit (331)")
        CORRECTED = "corrected", _("Registration corrected (334)")
        HELD = "held", _("Held")
        RELEASED = "released", _("Released")
        LAPSED = "lapsed", _("The hold lapsed")
        EARLY_REQUESTED = "early_requested", _("Early delivery requested")
        EARLY_LINKED = "early_linked", _("Delivered early")
        EARLY_RETURNED = "early_returned", _("Early delivery returned")

    trade = models.ForeignKey(Trade, models.DO_NOTHING, related_name="events", db_constraint=False)
    side = EnumField(Side, max_length=5)
    kind = EnumField(Kind, max_length=20)
    at = models.DateTimeField()
    actor = models.CharField(max_length=150)
    quantity = models.BigIntegerField(default=0)


class Claim(models.Model):
    """An agent says that a trade was wrongly registered to it (article 334)."""

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("claim", "Open")
        UPHELD = "upheld", pgettext_lazy("claim", "Upheld")
        DISMISSED = "dismissed", pgettext_lazy("claim", "Dismissed")

    trade = models.ForeignKey(Trade, models.DO_NOTHING, related_name="claims", db_constraint=False)
    side = EnumField(Side, max_length=5)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="claims")
    reason = models.TextField()
    made_at = models.DateTimeField()
    state = EnumField(State, max_length=9, default=State.OPEN)
    resolution = models.TextField(blank=True)
    resolved_at = models.DateTimeField(null=True)
