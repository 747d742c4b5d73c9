"""The depository's statements, as they were reconciled."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.interchange.depository.statement import Movement, Scope
from ccvportal.interchange.models import DepositoryStatement
from ccvportal.portal.interchange.breaks import LOAD
from ccvportal.portal.interchange.units import ASSET, account, account_text, units
from ccvportal.portal.link.tabs import RECONCILIATION_TABS
from ccvportal.web.columns import Choice, Day, Flag, Instant, Integer, Serial, Text, Texts, badge
from ccvportal.web.filters import period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import OVERSEERS


class Differences(Integer):
    """While a statement is being reconciled, its count would pass for an agreement."""

    def html(self, row: DepositoryStatement) -> str:
        return badge(_("Being reconciled"), "warn") if row.is_under_review else super().html(row)


ACCOUNT = account()
BALANCE, AMOUNT = units("balance", _("Balance")), units("amount", _("Amount"))
FIELDS = [
    Day("date", _("Date")),
    Text("source", _("File")),
    Integer("assets", _("Assets compared")),
    Differences("differences", _("Differences")),
    Instant("loaded_at", _("Uploaded at")),
    Text("loaded_by", _("Uploaded by")),
    Serial("folio", _("Folio"), "id"),
    ACCOUNT.plain,
    Choice("scope", pgettext_lazy("statement", "Covers"), choices=Scope),
    Flag("final", pgettext_lazy("statement", "Final")),
    Instant("as_of", pgettext_lazy("statement", "As of")),
    Text("reference", _("Reference")),
    Flag(
        "under_review",
        _("Being reconciled"),
        "is_under_review",
        sort="pending",
        note=_("While it is true, the counts of assets and differences are not final."),
    ),
]


class Statements(Listing[DepositoryStatement]):
    name = "depository-statements"
    path = "reconciliation/statements/"
    title = _("Indeval's statements")
    roles = OVERSEERS
    parent = "breaks"
    tabs = RECONCILIATION_TABS
    buttons = [LOAD]
    empty = _("No statement has been loaded yet.")
    order = ["-date", "-id"]
    filters = {**period_filters("date"), "account": text_filter("account", _("Account"))}
    api_fields = FIELDS
    columns = show(
        *("date", ACCOUNT.shown, "scope", "final", "assets", "differences", "loaded_at", "source"),
        links={"date": lambda row: url("depository-statement", folio=row.pk)},
    )

    def rows(self) -> Iterable[DepositoryStatement]:
        return DepositoryStatement.objects.defer("balances", "movements")


class OfAStatement(Route[DepositoryStatement]):
    roles = OVERSEERS

    def load(self) -> DepositoryStatement:
        return get_object_or_404(DepositoryStatement, pk=self.kwargs["folio"])


class StatementPage(OfAStatement, Page[DepositoryStatement]):
    name = "depository-statement"
    path = "reconciliation/statements/<int:folio>/"
    title = _("Indeval's statement")
    parent = "depository-statements"
    listings = ["stated-balances", "stated-movements"]
    api_fields = FIELDS
    fields = show_all(without=["account", "folio", "date", "under_review"])

    def heading(self) -> Words:
        return f"{self.title} · {self.object.date} · {account_text(self.object.account)}"

    def get_buttons(self) -> list[Any]:
        return [] if self.object.is_table else [Link("link-messages", {"statement": self.object.pk})]


class Held(NamedTuple):
    asset: str
    balance: int


class StatedBalances(OfAStatement, Listing[Held, DepositoryStatement]):
    name = "stated-balances"
    path = "reconciliation/statements/<int:folio>/balances/"
    title = pgettext_lazy("statement", "Balances")
    parent = "depository-statement"
    empty = _("It states that the account is empty.")
    api_fields = [ASSET, BALANCE.plain]
    columns = show("asset", BALANCE.shown)
    export_columns = show("asset", *BALANCE)

    def rows(self) -> Iterable[Held]:
        return [Held(*row) for row in sorted(self.object.balances.items())]


class StatedMovements(OfAStatement, Listing[Movement, DepositoryStatement]):
    name = "stated-movements"
    path = "reconciliation/statements/<int:folio>/movements/"
    title = pgettext_lazy("statement", "Movements")
    parent = "depository-statement"
    empty = _("It lists no movement.")
    api_fields = [
        ASSET,
        AMOUNT.plain,
        Texts("references", _("Reference")),
        Text("detail", _("What the sender wrote")),
        Flag("reversal", pgettext_lazy("statement", "Reversal")),
    ]
    columns = show("asset", AMOUNT.shown, "references", "detail", "reversal")
    export_columns = show("asset", *AMOUNT, "references", "detail", "reversal")

    def rows(self) -> Iterable[Movement]:
        return [Movement(*row) for row in self.object.movements or ()]
