from django.db import models
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.fields import EnumField
from ccvportal.common.models import AppendOnly, Document
from ccvportal.rulebook.parameters import definitions


class Concept(models.TextChoices):
    """The concepts for which fees are charged (article 801), and the surcharge (806)."""

    CLEARING = "clearing", _("Registration, netting and settlement")
    SYSTEM_RENT = "system_rent", _("Yearly rent of the systems")
    RISK_MANAGEMENT = "risk_management", _("Risk and collateral management")
    LATE_PROCESSING = "late_processing", _("Processing of late obligations")
    DOCUMENTS = "documents", _("Issue of documents")
    SURCHARGE = "surcharge", _("Surcharge")
    ADDED = "added", _("Concept added by the board")


class Item(models.TextChoices):
    """What one line of a statement is for."""

    TRADED_AMOUNT = "traded_amount", _("Amount of the month's registered trades (803)")
    RENT = "rent", _("Rent at the FIX rate (803.III)")
    SPONSORED_AGENT = "sponsored_agent", _("An agent that it clears for (803.II)")
    CLEARING_AGENT = "clearing_agent", _("An agent that clears for it (803.II)")
    OWN_ACCOUNT = "own_account", _("Trading on its own account (803.II)")
    LATE_OBLIGATION = "late_obligation", _("Late obligation, by security and due date (803.I)")
    DOCUMENT = "document", _("Document delivered on request (804)")
    OVERDUE_STATEMENT = "overdue_statement", _("Overdue fees of an earlier statement (806)")
    SURCHARGE_CORRECTION = "surcharge_correction", _("Correction by the transfer's date (806)")
    ADDED_FEE = "added_fee", _("Tariff approved under article 801")


class BilledMonth(models.Model):
    """A month whose statements have gone out."""

    month = models.DateField(primary_key=True)
    rent_waits_for = models.DateField(null=True, help_text="The day whose FIX the rent still lacks.")


class Statement(AppendOnly):
    """One agent's bill for one month. A rent that had to wait, or a departure, adds another.

    One that ``corrects`` an earlier one is a note on that one's surcharge. A credit is negative.
    """

    number = models.CharField(max_length=40, unique=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="statements")
    month = models.DateField()
    issued_at = models.DateTimeField()
    due_on = models.DateField()
    fees = models.BigIntegerField()
    surcharge = models.BigIntegerField()
    vat_rate = models.CharField(max_length=32)
    vat = models.BigIntegerField()
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")

    def __str__(self) -> str:
        return self.number

    @property
    def subtotal(self) -> int:
        return self.fees + self.surcharge

    @property
    def total(self) -> int:
        return self.subtotal + self.vat


class Line(AppendOnly):
    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    concept = models.CharField(max_length=20, choices=Concept)
    item = models.CharField(max_length=20, choices=Item)
    subject = models.CharField(max_length=120, blank=True)
    working = models.CharField(max_length=200, blank=True, help_text="The arithmetic, in figures alone.")
    amount = models.BigIntegerField()
    assumed = models.BooleanField(default=False, help_text="Its tariff was a placeholder.")

    class Meta:
        ordering = ["id"]


class Payment(AppendOnly):
    """A transfer received (807), or if negative a refund. A mistake is undone by its opposite."""

    agent = models.ForeignKey(Agent, models.PROTECT, related_name="fee_payments")
    paid_on = models.DateField()
    amount = models.BigIntegerField()
    reference = models.CharField(max_length=60, blank=True)
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    reason = models.TextField(blank=True)
    recorded_at = models.DateTimeField()
    recorded_by = models.CharField(max_length=150)

    class Kind(models.TextChoices):
        PAYMENT = "payment", pgettext_lazy("fee payment", "Payment")
        REFUND = "refund", pgettext_lazy("fee payment", "Refund")
        REVERSAL = "reversal", pgettext_lazy("fee payment", "Reversal")

    @property
    def kind(self) -> Kind:
        if self.reverses_id:
            return self.Kind.REVERSAL
        return self.Kind.PAYMENT if self.amount > 0 else self.Kind.REFUND


class DocumentRequest(models.Model):
    """An agent's request for a certificate or a report. It is charged in the month of its delivery."""

    class Kind(models.TextChoices):
        TRADES = "trades", _("Certificate of trades entered")
        SETTLED = "settled", _("Certificate of trades netted and settled")
        COLLATERAL = "collateral", _("Certificate of collateral movements")
        LATE = "late", _("Certificate of late obligations")
        STATEMENT = "statement", _("Historical statement")
        REPORT = "report", _("Historical report")

    class Status(models.TextChoices):
        REQUESTED = "requested", pgettext_lazy("request", "Requested")
        DELIVERED = "delivered", pgettext_lazy("request", "Delivered")
        DECLINED = "declined", pgettext_lazy("request", "Declined")

    number = models.CharField(max_length=20, unique=True)
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="document_requests")
    kind = EnumField(Kind, max_length=12)
    first_day = models.DateField()
    last_day = models.DateField()
    details = models.TextField(blank=True)
    requested_on = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.REQUESTED)
    answered_on = models.DateField(null=True)
    reason = models.TextField(blank=True)
    reprocessing_days = models.PositiveSmallIntegerField(default=0)
    fee = models.BigIntegerField(default=0)
    document = models.ForeignKey(Document, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.number

    @property
    def is_certificate(self) -> bool:
        return self.kind not in (self.Kind.STATEMENT, self.Kind.REPORT)


class BankAccount(AppendOnly):
    """The CCV's account for fees and fines. The latest row is the one in use."""

    bank = models.CharField(max_length=120)
    holder = models.CharField(max_length=120)
    clabe = models.CharField(max_length=18)
    set_at = models.DateTimeField()
    set_by = models.CharField(max_length=150)


class FeeConcept(AppendOnly):
    """A concept that the board added to the five of article 801. Its tariffs are its resolutions."""

    class Basis(models.TextChoices):
        MONTH = "month", pgettext_lazy("fee", "Each month")
        YEAR = "year", pgettext_lazy("fee", "Each January")
        MILLION = "million", pgettext_lazy("fee", "For each million pesos of registered trades")

    class Payers(models.TextChoices):
        ALL = "all", pgettext_lazy("fee", "Every agent")
        CLEARING = "clearing", pgettext_lazy("fee", "Clearing agents")
        NON_CLEARING = "non_clearing", pgettext_lazy("fee", "Non-clearing agents")

    name = models.CharField(max_length=120)
    basis = EnumField(Basis, max_length=8)
    payers = EnumField(Payers, max_length=12)

    def __str__(self) -> str:
        return self.name

    def is_paid_by(self, agent: Agent) -> bool:
        return self.payers == self.Payers.ALL or agent.clears == (self.payers == self.Payers.CLEARING)


class TariffResolution(models.Model):
    """The board's approval of a tariff, which holds once the director general has announced it (802)."""

    class Status(models.TextChoices):
        APPROVED = "approved", pgettext_lazy("resolution", "To announce")
        ANNOUNCED = "announced", pgettext_lazy("resolution", "Announced")
        WITHDRAWN = "withdrawn", pgettext_lazy("resolution", "Withdrawn")

    number = models.CharField(max_length=20, unique=True)
    parameter = models.CharField(max_length=60, blank=True, help_text="Empty for an added concept.")
    concept = models.ForeignKey(FeeConcept, models.PROTECT, null=True, related_name="resolutions")
    value = models.TextField(help_text="As a parameter's value is written.")
    minute = models.TextField()
    approved_on = models.DateField()
    recorded_by = models.CharField(max_length=150)
    effective_from = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.APPROVED)
    announced_at = models.DateTimeField(null=True)
    announced_by = models.CharField(max_length=150, blank=True)
    reason = models.TextField(blank=True, help_text="Why it was withdrawn.")

    def __str__(self) -> str:
        return self.number

    @property
    def label(self) -> str | Promise:
        return self.concept.name if self.concept else definitions()[self.parameter].label
