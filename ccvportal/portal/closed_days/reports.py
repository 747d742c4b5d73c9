"""The tables of a closed day. They hold the same rows as its pack."""

from collections.abc import Callable
from datetime import datetime, time
from typing import Any, ClassVar

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Suspension
from ccvportal.billing.models import Concept
from ccvportal.common.clock import MEXICO_CITY
from ccvportal.common.money import CASH, to_centavos, to_millionths
from ccvportal.ledger.accounts import Kind
from ccvportal.operations.closed_days.reading import ClosedDay
from ccvportal.operations.closed_days.sides import FIELDS
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable.turns import steps
from ccvportal.portal.closed_days.day import DAY_PATH, closed_day
from ccvportal.portal.fails.vocabulary import ROLE, ROLE_FILTER
from ccvportal.portal.positions.pages import SecurityOrCash
from ccvportal.portal.trades import wording
from ccvportal.portal.trades.fields import TONES
from ccvportal.portal.trades.folios import TradeFolio
from ccvportal.portal.trades.scope import CLEARING_AGENT
from ccvportal.portal.trades.selection import SIDES
from ccvportal.web import columns
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Day,
    Instant,
    Money,
    Price,
    Serial,
    Shares,
    Text,
    Time,
)
from ccvportal.web.filters import agent_filter, choice_filter, security_filter
from ccvportal.web.listings import SCOPED, SHARED, Listing
from ccvportal.web.routes import Words
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS
from guarantees.models import Call
from settlement.models import Trade
from settlement.words import Side

SECURITY = Code("security", _("Security"))
QUANTITY = Shares("quantity", _("Shares"))
AMOUNT = Money("amount", _("Amount"))
BY_AGENT = {"agent": agent_filter()}
BY_SECURITY = {**BY_AGENT, "security": security_filter()}
BY_ROLE = {**BY_SECURITY, "role": ROLE_FILTER}
CALL_STATES = {"covered": pgettext_lazy("call", "Covered"), "pending": pgettext_lazy("call", "To be covered")}
# A report's cell is text, as its file has it.
PARSERS: dict[type, Callable[[Any], Any]] = {
    Money: to_centavos,
    Price: to_millionths,
    Time: time.fromisoformat,
    Instant: lambda text: datetime.fromisoformat(text).replace(tzinfo=MEXICO_CITY),
}


class DayTable(Listing[Any, ClosedDay]):
    roles = READERS
    parent = "closed-day"
    owner = SCOPED
    report: ClassVar[str]

    def load(self) -> ClosedDay:
        return closed_day(self)

    def heading(self) -> Words:
        return f"{self.title} · {self.kwargs['day']}"

    def typed(self, record: dict[str, Any]) -> dict[str, Any]:
        row = {name: None if cell == "" else cell for name, cell in record.items()}
        for column in self.published_fields():
            if type(column) in PARSERS and row.get(column.path) is not None:
                row[column.path] = PARSERS[type(column)](row[column.path])
        return row

    def rows(self) -> Any:
        return [self.typed(record) for record in self.object.records(self.report)]


class DayTrades(DayTable):
    name = "day-trades"
    path = f"{DAY_PATH}trades/"
    title = _("Trades")
    lede = _("The day's trades, and those of earlier days that arrived after their own close.")
    empty = _("No trade of that day had been received.")
    large = True
    order = ["id"]
    filters = {"security": security_filter()}
    api_fields = [
        TradeFolio("folio", _("Folio")),
        Code("exchange", _("Exchange")),
        Time("time", _("Time")),
        AgentCode(),
        AgentCode("clearing_agent", _("Clearing agent")),
        Choice("side", _("Side"), choices=SIDES),
        SECURITY,
        QUANTITY,
        Price("price", _("Price")),
        AMOUNT,
        columns.Status("status", _("Registration"), choices=wording.REGISTRATION, tones=TONES),
        Day("trade_date", _("Trade date")),
    ]
    columns = show_all(without=["clearing_agent"])

    def rows(self) -> Any:
        return self.object.sides.trades()

    def enrich(self, rows: list[Trade]) -> list[dict[str, Any]]:
        sides = self.object.sides.of([row.serializable_value(name) for name in FIELDS] for row in rows)
        return [self.typed(side._asdict()) for side in sides]


class DayNetting(DayTable):
    name, report = "day-netting", "netting"
    path = f"{DAY_PATH}netting/"
    title = _("Netting")
    empty = _("Nothing was crossed or offset that day.")
    filters = BY_SECURITY
    api_fields = [
        SECURITY,
        AgentCode(),
        CLEARING_AGENT,
        Shares("crossed", _("Shares crossed")),
        Shares("offset", _("Shares offset")),
        Money("difference", _("Price difference")),
    ]
    columns = show_all(totals=["difference"])


class DaySettled(DayTable):
    name, report = "day-settled", "settled"
    path = f"{DAY_PATH}settled/"
    title = _("What settled")
    lede = _("Shares and cash received are positive.")
    empty = _("Nothing settled that day.")
    filters = BY_SECURITY
    api_fields = [SECURITY, AgentCode(), CLEARING_AGENT, QUANTITY, Money("amount", _("Amount"))]
    columns = show(
        SecurityOrCash("security", _("Security")),
        "agent",
        "clearing_agent",
        "quantity",
        "amount",
        totals=["amount"],
    )


class DayOpen(DayTable):
    name, report = "day-open", "open"
    path = f"{DAY_PATH}open/"
    title = _("Left open")
    empty = _("Nothing that had fallen due was still open.")
    filters = BY_ROLE
    api_fields = [
        SECURITY,
        AgentCode(),
        CLEARING_AGENT,
        Day("due", _("Due date")),
        Choice("side", _("Side"), choices=Side),
        QUANTITY,
        AMOUNT,
        Shares("held", _("Shares held")),
        ROLE,
    ]


class DayBalances(DayTable):
    name, report = "day-balances", "balances"
    path = f"{DAY_PATH}balances/"
    title = _("Balances after the sweep")
    empty = _("Every account was empty.")
    filters = {"agent": agent_filter("owner")}
    api_fields = [
        Choice("account", _("Account"), choices=Kind),
        AgentCode(source="owner"),
        Code("asset", _("Asset")),
        Shares("quantity", _("Shares")),
        AMOUNT,
    ]

    def typed(self, record: dict[str, Any]) -> dict[str, Any]:
        is_cash, balance = record["asset"] == CASH, record["balance"]
        return super().typed(
            {**record, "amount": balance if is_cash else "", "quantity": "" if is_cash else balance}
        )


class DayRequirements(DayTable):
    name, report = "day-requirements", "requirements"
    path = f"{DAY_PATH}requirements/"
    title = _("Requirement against collateral")
    empty = _("There was no closing determination that day.")
    filters = BY_AGENT
    api_fields = [
        AgentCode(),
        Money("ordinary", _("Ordinary contribution")),
        Money("extraordinary", _("Extraordinary contribution")),
        Money("requirement", _("Amount required")),
        Money("contributions", _("Contributions")),
        Money("clearing_fund_requirement", _("Clearing fund required")),
        Money("clearing_fund", _("Clearing fund")),
    ]


class DayCalls(DayTable):
    name, report = "day-calls", "calls"
    path = f"{DAY_PATH}calls/"
    title = _("Calls")
    empty = _("No call was open at any time that day.")
    filters = {**BY_AGENT, "status": choice_filter("status", _("At the close"), CALL_STATES)}
    api_fields = [
        Choice("concept", _("Concept"), choices=Call.Concept),
        AgentCode(),
        Instant("issued_at", _("Issued"), "issued"),
        Instant("due_at", _("Deadline"), "due"),
        AMOUNT,
        columns.Status(
            "status", _("At the close"), choices=CALL_STATES, tones={"covered": "good", "pending": "bad"}
        ),
    ]


class DayPenalties(DayTable):
    name, report = "day-penalties", "penalties"
    path = f"{DAY_PATH}penalties/"
    title = _("Penalties")
    empty = _("No penalty had been worked out for that day.")
    filters = BY_ROLE
    api_fields = [Serial("folio", _("Folio")), AgentCode(), CLEARING_AGENT, SECURITY, ROLE, AMOUNT]


class DayCashSettlements(DayTable):
    name, report = "day-cash-settlements", "cash_settlement_parties"
    path = f"{DAY_PATH}cash-settlements/"
    title = _("Cash settlements")
    lede = _("Each party's first figure. The next opening price may change it.")
    empty = _("No cash settlement was worked out that day.")
    filters = BY_ROLE
    api_fields = [SECURITY, AgentCode(), CLEARING_AGENT, ROLE, QUANTITY, AMOUNT]


class DayFees(DayTable):
    name, report = "day-fees", "fees"
    path = f"{DAY_PATH}fees/"
    title = pgettext_lazy("close", "Fees billed, before VAT")
    empty = _("No statement was issued that day.")
    filters = BY_AGENT
    api_fields = [
        Code("month", _("Month")),
        AgentCode(),
        Choice("concept", _("Concept"), choices=Concept),
        AMOUNT,
    ]
    columns = show_all(totals=["amount"])


class DaySuspensions(DayTable):
    name, report = "day-suspensions", "suspensions"
    path = f"{DAY_PATH}suspensions/"
    title = _("Suspensions")
    empty = _("No suspension was in force that day.")
    filters = BY_AGENT
    api_fields = [
        AgentCode(),
        Choice("kind", _("Kind"), choices=Suspension.Kind),
        Choice("cause", _("Cause"), choices=Suspension.Cause),
        Instant("started_at", _("From"), "from"),
        Instant("ended_at", _("To"), "to"),
    ]


class DaySteps(DayTable):
    name = "day-steps"
    path = f"{DAY_PATH}steps/"
    title = _("Steps")
    owner = SHARED
    empty = _("No step ran that day.")
    order = ["at", "phase"]
    api_fields = [
        Instant("at", _("At")),
        Code("step", _("Step")),
        Text("label", _("Step"), lambda run: steps()[run.step].label if run.step in steps() else run.step),
        columns.Status("state", _("State"), choices=StepRun.State, tones={"done": "good", "waiting": "warn"}),
        Instant("finished_at", _("Finished at")),
    ]
    columns = show_all(without=["step"])

    def rows(self) -> Any:
        close = self.object.close
        # The steps left out are calls' deadlines, which would reveal that some agent was called.
        fixed = [name for name, step in steps().items() if isinstance(step.when, str)]
        runs = StepRun.objects.filter(date=close.date, at__lte=close.at)
        return runs if self.viewer.sees_all else runs.filter(step__in=fixed)
