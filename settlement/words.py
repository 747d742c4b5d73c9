"""The regulation's words for sides, states and roles."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Exchange(models.IntegerChoices):
    """Numbered in alphabetical order, which is the order of trades made at one instant."""

    BIVA = 0, "BIVA"
    BMV = 1, "BMV"


class Side(models.TextChoices):
    BUY = "buy", _("Purchase")
    SELL = "sell", _("Sale")
    CROSS = "cross", _("Cross")
    CASH = "cash", _("Cash balance")


class Status(models.TextChoices):
    """Article 301, as reformed in 2021; and a trade that its exchange took back before registration."""

    ASSIGNED = "assigned", pgettext_lazy("trade", "Assigned")
    PENDING_WITH_GUARANTEE = "pending_with_guarantee", _("Pending with guarantee")
    PENDING_WITHOUT_GUARANTEE = "pending_without_guarantee", _("Pending without guarantee")
    REGISTERED = "registered", pgettext_lazy("trade", "Registered")
    REJECTED = "rejected", pgettext_lazy("trade", "Rejected")
    CANCELLED = "cancelled", pgettext_lazy("trade", "Cancelled")


class Outcome(models.TextChoices):
    """How open shares or cash stopped being open."""

    CROSSED = "crossed", _("Extinguished as a cross")
    OFFSET = "offset", _("Netted")
    SETTLED = "settled", pgettext_lazy("trade", "Settled")
    CASH_SETTLED = "cash_settled", _("Settled in cash (LEE)")
    RESTATED = "restated", _("Restated")


class Blame(models.TextChoices):
    """A party's role in a fail (articles 364 and 365)."""

    LATE = "late", pgettext_lazy("fail", "Late")
    AFFECTED = "affected", pgettext_lazy("fail", "Affected")


class Lack(models.TextChoices):
    """What was missing."""

    SHARES = "shares", _("For lack of shares")
    CASH = "cash", _("For lack of cash")
    POOL = "pool", _("For lack of the CCV's cash")


# Plain strings, for the loops that run once for each net of the day.
BUY, SELL, CROSS = Side.BUY.value, Side.SELL.value, Side.CROSS.value
