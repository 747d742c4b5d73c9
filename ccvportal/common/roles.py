"""What a person or a machine is allowed to be."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Role(models.TextChoices):
    VIEWER = "viewer", pgettext_lazy("role", "Viewer")
    OPERATOR = "operator", pgettext_lazy("role", "Operator")
    APPROVER = "approver", pgettext_lazy("role", "Approver")
    SIGNATORY = "signatory", pgettext_lazy("role", "Signatory")
    ADMINISTRATOR = "administrator", _("Agent's administrator")

    OPERATIONS = "operations", _("CCV operations")
    RISK = "risk", _("CCV risk")
    DIRECTOR_GENERAL = "director_general", _("Director general")
    PROCESS_OFFICER = "process_officer", _("Process officer")
    COMMITTEE = "committee", _("Disciplinary Committee")
    PANEL = "panel", _("Disciplinary Panel")
    BOARD = "board", _("Board of directors")
    AUDITOR = "auditor", pgettext_lazy("role", "Auditor")
    CCV_ADMINISTRATOR = "ccv_administrator", _("CCV administrator")

    AUTHORITY = "authority", pgettext_lazy("role", "Authority")
    EXCHANGE_STAFF = "exchange_staff", _("Exchange's staff")
    EXCHANGE = "exchange", _("Exchange's feed")
    DEPOSITORY = "depository", _("Depository's feed")


AGENT_ROLES = frozenset({Role.VIEWER, Role.OPERATOR, Role.APPROVER, Role.SIGNATORY, Role.ADMINISTRATOR})
FEED_ROLES = frozenset({Role.EXCHANGE, Role.DEPOSITORY})
EXCHANGE_ROLES = frozenset({Role.EXCHANGE, Role.EXCHANGE_STAFF})
STAFF_ROLES = frozenset(Role) - AGENT_ROLES - FEED_ROLES - EXCHANGE_ROLES - {Role.AUTHORITY}
EXCHANGES = ("BIVA", "BMV")


class ExchangeUsers(str):
    """The audience of one exchange's people and feeds. ``Role.EXCHANGE`` is that of every exchange's."""

    @classmethod
    def of(cls, exchange: str) -> "ExchangeUsers":
        return cls(f"{Role.EXCHANGE}:{exchange}")
