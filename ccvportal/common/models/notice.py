from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common.models.history import AppendOnly
from ccvportal.common.words import stored_term


class Notice(AppendOnly):
    """An event for one audience. It is written under the lock, so ids rise in order of commit."""

    class Audience(models.TextChoices):
        AGENT = "agent"
        AGENTS = "agents"
        ROLE = "role"

    class Topic(models.TextChoices):
        CALLS = "calls", _("Calls")
        COLLATERAL = "collateral", _("Collateral")
        SUSPENSIONS = "suspensions", _("Suspensions")
        TRADES = "trades", _("Trades")
        SETTLEMENT = "settlement", _("Settlement")
        FAILS = "fails", _("Fails and last days")
        PENALTIES = "penalties", _("Penalties")
        DEFAULTS = "defaults", _("Defaults")
        FILINGS = "filings", _("Filings")
        SANCTIONS = "sanctions", _("Sanctions")
        FEES = "fees", _("Fees")
        REGISTRY = "registry", _("Registry")
        RULES = "rules", _("Rule changes and circulars")
        APPROVALS = "approvals", _("Approvals")
        ACCESS = "access", _("Users and access")
        OPERATIONS = "operations", _("Running the day")

    at = models.DateTimeField()
    topic = models.CharField(max_length=20, choices=Topic)
    kind = models.CharField(max_length=60, help_text="A stable name, such as call.issued.")
    audience = models.CharField(max_length=8, choices=Audience)
    recipient = models.CharField(max_length=20, blank=True, help_text="An agent's code, or a role.")
    message = models.TextField(help_text="English, with %(name)s places; translated when it is read.")
    values = models.JSONField(default=dict)
    subject = models.CharField(max_length=120, blank=True, help_text="The natural key of what it is about.")
    link = models.CharField(max_length=300, blank=True)
    deadline = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["audience", "recipient", "id"]), models.Index(fields=["subject"])]

    @property
    def text(self) -> str:
        """The message in the language now active."""
        values = {
            name: stored_term(value["term"]) if isinstance(value, dict) else value
            for name, value in self.values.items()
        }
        return gettext(self.message) % values
