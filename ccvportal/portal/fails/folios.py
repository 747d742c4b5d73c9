"""Penalties and cash settlements trade by trade, with the broker's own client reference."""

from datetime import timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.allocations.references import add_references, give_reference
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.portal.fails import vocabulary
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.folios import TradeFolio
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Day, Money, Price, Serial, Shares, Status, Text
from ccvportal.web.fields import SelectionField
from ccvportal.web.filters import FieldFilter, choice_filter, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OPERATORS, READERS
from settlement.fails.folios import FolioLine, cash_settlement_lines, penalty_lines
from settlement.models import CashSettlement, CashSettlementParty, Penalty
from settlement.trades.exchanges import Exchange

USUAL_PERIOD = timedelta(days=31)
CLIENT = Text("client_reference", _("Client reference"), "client")
TRADE_COLUMNS = [
    TradeFolio("trade_folio", _("Trade's folio"), "trade__folio_sent", sort="trade__folio"),
    Text("exchange", _("Exchange"), lambda line: line.trade and Exchange(line.trade.exchange).label),
    Day("trade_date", _("Trade date"), "trade__trade_date"),
    Price("trade_price", _("Price"), "price"),
    Shares("shares", vocabulary.SHARES_LABEL),
    Money("amount", _("Amount")),
]
ROLE = Status(
    "role", vocabulary.ROLE_LABEL, "source__role", choices=wording.BLAME, tones=vocabulary.ROLE_TONES
)


class _ByFolio(Listing):
    roles = READERS
    owner = tuple(f"source__{owner}" for owner in vocabulary.OWNERS)
    lede = _("Each amount is shared among its trades to the centavo. Without a first date, the last 31 days.")
    empty = _("There is nothing in this period.")
    bulk = ["fails-name-client"]
    filters = {
        "role": choice_filter("source__role", vocabulary.ROLE_LABEL, wording.BLAME),
        "client": text_filter("client", CLIENT.label),
        "since": FieldFilter(forms.DateField(label=_("From"))),
        "until": FieldFilter(forms.DateField(label=_("To"))),
    }

    def left_out(self) -> set[str]:
        return set() if self.viewer.agent else {"client", CLIENT.key}

    def in_period(self, rows: Any, path: str) -> Any:
        until = self.params.get("until") or clock.today()
        since = self.params.get("since") or until - min(USUAL_PERIOD, until - until.min)
        return vocabulary.in_view(self.viewer, rows.filter(**{f"{path}__range": (since, until)})).order_by(
            "-pk"
        )

    def with_clients(self, lines: list[FolioLine]) -> list[FolioLine]:
        if self.viewer.agent:
            add_references(lines, self.viewer.agent)
        return lines

    def row_key(self, row: FolioLine) -> str | None:
        return row.trade.key if row.trade else None


class PenaltiesByFolio(_ByFolio):
    name = "penalties-by-folio"
    path = "fails/penalties/by-folio/"
    title = _("Penalties by folio")
    parent = "penalties"
    tabs = ["penalties", "penalties-by-folio"]
    api_fields = [
        Serial(
            "penalty",
            _("Penalty"),
            "source__folio",
        ),
        Day("date", _("Date"), "source__date"),
        Code("security", _("Security"), "source__security__key"),
        ROLE,
        *TRADE_COLUMNS,
        CLIENT,
    ]
    columns = show_all(links={"penalty": lambda line: url("penalty", folio=line.source.folio)})

    def rows(self) -> Any:
        rows = Penalty.objects.filter(state__in=[Penalty.State.WORKED_OUT, Penalty.State.APPLIED])
        rows = rows.select_related("security", *vocabulary.OWNERS)
        return self.with_clients(penalty_lines(self.in_period(rows, "date")))


class CashSettlementsByFolio(_ByFolio):
    name = "cash-settlements-by-folio"
    path = "fails/cash-settlements/by-folio/"
    title = _("Cash settlements by folio")
    parent = "cash-settlements"
    tabs = ["cash-settlements", "cash-settlements-by-folio"]
    api_fields = [
        Serial(
            "cash_settlement",
            "LEE",
            "source__settlement__folio",
        ),
        Day("date", _("Date"), "source__settlement__date"),
        Code("security", _("Security"), "source__settlement__security__key"),
        ROLE,
        *TRADE_COLUMNS,
        CLIENT,
    ]
    columns = show_all(
        links={"cash_settlement": lambda line: url("cash-settlement", folio=line.source.settlement_id)}
    )

    def rows(self) -> Any:
        rows = CashSettlementParty.objects.filter(settlement__state=CashSettlement.State.FINAL)
        rows = rows.select_related("settlement__security", *vocabulary.OWNERS)
        return self.with_clients(cash_settlement_lines(self.in_period(rows, "settlement__date")))


class ClientForm(forms.Form):
    selection = SelectionField()
    reference = forms.CharField(
        label=_("Client reference"),
        max_length=60,
        required=False,
        help_text=_("Only your own firm sees it. Leave it empty to remove it."),
    )


class NameClient(Action):
    name = "fails-name-client"
    path = "fails/client-references/"
    title = _("Set the client reference")
    roles = OPERATORS
    parent = "penalties-by-folio"
    form_class = ClientForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        give_reference(stamp, self.agent, data["selection"], data["reference"])
        return _("The client reference has been saved.")
