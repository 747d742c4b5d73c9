"""Statements: the list, each one's page, and its PDF and CSV (article 806)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db import models
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.billing.arrears import Account, account_of, accounts_on
from ccvportal.billing.bank_account import how_to_pay
from ccvportal.billing.models import BilledMonth, Concept, Item, Line, Statement
from ccvportal.billing.statement_sheet import Sheet, sheet_of
from ccvportal.billing.statements import unbilled_charges
from ccvportal.common import clock
from ccvportal.portal.billing.statement_files import statement_csv, statement_pdf
from ccvportal.rulebook.business_days import month_start
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Column,
    Day,
    Instant,
    Money,
    Nested,
    Origin,
    Status,
    Text,
    Texts,
)
from ccvportal.web.filters import choice_filter, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download, File, Page
from ccvportal.web.routes import Link, Nav, Route, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import READERS

TABS = ("fees", "fee-balances", "fee-payments", "fee-accruals", "bank-account")


class Standing(models.TextChoices):
    PAID = "paid", pgettext_lazy("statement", "Paid")
    DUE = "due", pgettext_lazy("statement", "To pay")
    OVERDUE = "overdue", pgettext_lazy("statement", "Overdue")
    CORRECTION = "correction", pgettext_lazy("statement", "Correction")


def assumed_column(is_assumed: Callable[[Any], bool]) -> Column:
    """A mark on each figure whose tariff is a placeholder."""
    label = {"assumed": pgettext_lazy("tariff", "Assumed")}
    return Origin("assumed", _("Tariff"), lambda row: "assumed" if is_assumed(row) else None, choices=label)


TONES = {Standing.PAID: "good", Standing.DUE: "warn", Standing.OVERDUE: "bad", Standing.CORRECTION: "info"}
LINE_COLUMNS = [
    Choice("concept", _("Concept"), choices=Concept),
    Choice("item", _("Detail"), choices=Item),
    Text("subject", _("Reference")),
    Text("working", _("Calculation")),
    assumed_column(lambda line: line.assumed),
    Money("amount", _("Before VAT")),
]


@dataclass(frozen=True)
class Row:
    statement: Statement
    unpaid: int
    status: Standing

    @classmethod
    def of(cls, statement: Statement, account: Account) -> "Row":
        if statement.corrects_id:
            return cls(statement, 0, Standing.CORRECTION)
        unpaid = account.unpaid[statement]
        late = statement.due_on < account.day
        return cls(
            statement, unpaid, (Standing.OVERDUE if late else Standing.DUE) if unpaid else Standing.PAID
        )


def statement_url(statement: Statement) -> str:
    return url("fee-statement", number=statement.number)


def _trades_charged(line: Line, agent: Agent, month: date) -> str | None:
    """The address of the sides whose amounts add up to the one in a clearing fee (article 803)."""
    if line.item != Item.TRADED_AMOUNT:
        return None
    last = month_start(month, 1) - timedelta(days=1)
    return url("trades", agent=agent.code, since=month, until=last, status="registered")


class Statements(Listing[Row]):
    name = "fees"
    path = "fees/"
    title = _("Fee statements")
    lede = _("Each month's fees, with VAT. They are paid by transfer and never taken from the funds.")
    roles = READERS
    nav = Nav(Section.FEES, 10, _("Fees and payments"))
    tabs = TABS
    buttons = ("record-fee-payment",)
    template = "billing/statements.html"
    owner = "statement__agent"
    own_only = True
    empty = _("The first statement comes at the close of next month's first business day.")
    filters = {
        "number": text_filter("statement__number", _("Month or number")),
        "status": choice_filter("status", _("Status"), Standing),
    }
    api_fields = [
        Code("number", _("Number"), "statement__number"),
        Code("month", _("Month"), lambda row: f"{row.statement.month:%Y-%m}"),
        Day("due_on", _("Pay by"), "statement__due_on"),
        Money("subtotal", _("Before VAT"), "statement__subtotal"),
        Money("vat", _("VAT"), "statement__vat"),
        Money("total", _("Total"), "statement__total"),
        Money("unpaid", _("Left to pay")),
        Status("status", _("Status"), choices=Standing, tones=TONES),
    ]
    columns = show_all(
        links={"number": lambda row: statement_url(row.statement)},
        totals=["subtotal", "vat", "total", "unpaid"],
    )

    def rows(self) -> list[Row]:
        accounts = accounts_on(clock.today(), self.viewer.agent).values()
        rows = [Row.of(statement, account) for account in accounts for statement in account.unpaid]
        return sorted(rows, key=lambda row: (-row.statement.issued_at.timestamp(), row.statement.number))

    def context(self) -> dict[str, Any]:
        waiting = BilledMonth.objects.exclude(rent_waits_for=None).values_list("rent_waits_for", flat=True)
        return {"rent_waits_for": list(waiting)}


class Accruals(Listing):
    name = "fee-accruals"
    path = "fees/this-month/"
    title = _("This month so far")
    lede = _("What the next statement will charge for what has happened so far, without rent or surcharge.")
    roles = READERS
    parent = "fees"
    tabs = TABS
    owner = "agent"
    own_only = True
    empty = _("Nothing has been charged this month.")
    api_fields = LINE_COLUMNS
    columns = show_all(
        totals=["amount"],
        links={"working": lambda line: _trades_charged(line, line.agent, month_start(clock.today()))},
    )

    def rows(self) -> list[Any]:
        agents = {agent.pk: agent for agent in self.viewer.agents()}
        lines: list[Any] = []
        for agent_id, line in unbilled_charges(month_start(clock.today())):
            if line.amount and agent_id in agents:
                lines.append(line)
                lines[-1].agent = agents[agent_id]
        return sorted(lines, key=lambda line: line.agent.code)


class OfStatement(Route[Sheet]):
    roles = READERS

    def load(self) -> Sheet:
        statements = Statement.objects.select_related("agent")
        return sheet_of(self.viewer.find(statements, "agent", own_only=True, number=self.kwargs["number"]))


def _trades_behind(line: Line) -> str | None:
    return _trades_charged(line, line.statement.agent, line.statement.month)


def _now(sheet: Sheet) -> Row:
    return Row.of(sheet.statement, account_of(sheet.statement.agent, clock.today()))


class StatementPage(OfStatement, Page[Sheet]):
    name = "fee-statement"
    path = "fees/statements/<str:number>/"
    title = _("Fee statement")
    lede = _("It is paid by transfer to the CCV, and shows as paid once the CCV has recorded the transfer.")
    parent = "fees"
    template = "billing/statement.html"
    api_fields = [
        Money("subtotal", _("Before VAT"), "statement__subtotal"),
        Money("vat", _("VAT"), "statement__vat"),
        Money("total", _("Total"), "statement__total"),
        Money("unpaid", _("Left to pay today"), lambda sheet: _now(sheet).unpaid),
        AgentCode(source="statement__agent"),
        Status("status", _("Status"), lambda sheet: _now(sheet).status, choices=Standing, tones=TONES),
        Code("month", _("Month"), lambda sheet: f"{sheet.statement.month:%Y-%m}"),
        Instant("issued_at", _("Date of issue"), "statement__issued_at"),
        Day("due_on", _("Pay by"), "statement__due_on"),
        Text("vat_rate", _("VAT rate"), "vat_percent"),
        Money("earlier_balance", _("Balance of earlier statements")),
        Money("to_pay", _("To pay when it was issued")),
        Nested(
            "lines",
            _("The month's fees"),
            "statement__lines",
            columns=LINE_COLUMNS,
            empty=_("Nothing was charged for this month."),
        ),
        Nested(
            "payments",
            _("Payments since the last statement"),
            "received",
            columns=[
                Day("paid_on", _("Date"), "payment__paid_on"),
                Code("reference", _("Transfer"), "payment__reference"),
                Texts("applied_to", _("Applied to")),
                Money("amount", _("Amount"), "payment__amount"),
            ],
        ),
        Nested(
            "overdue",
            _("Overdue when it was issued"),
            columns=[
                Code("number", _("Number"), "statement__number"),
                Day("due_on", _("Pay by"), "statement__due_on"),
                Money("unpaid", _("Left to pay")),
            ],
        ),
        Text("bank", _("Bank"), "pay_into__bank"),
        Text("holder", _("Account holder"), "pay_into__holder"),
        Code("clabe", "CLABE", "pay_into__clabe"),
        Code("payment_reference", _("Reference to quote"), "statement__number"),
        Code("corrects", _("Corrects the statement"), "statement__corrects__number"),
        Nested(
            "corrections",
            _("Later corrections"),
            lambda sheet: sheet.statement.corrections.order_by("id"),
            columns=[
                Code("number", _("Number")),
                Instant("issued_at", _("Date of issue")),
                Money("total", _("Total")),
            ],
        ),
    ]
    figures = show("subtotal", "vat", "total", "unpaid")
    fields = show_all(
        without=["bank", "holder", "clabe", "payment_reference", "corrects"],
        tables={
            "corrections": show_all(links={"number": statement_url}),
            "lines": show_all(totals=["amount"], links={"working": _trades_behind}),
            "overdue": show_all(links={"number": lambda row: statement_url(row.statement)}),
        },
    )

    @cached_property
    def statement(self) -> Statement:
        return self.object.statement

    def heading(self) -> Words:
        return f"{self.title} {self.statement}"

    def context(self) -> dict[str, Any]:
        return {"how_to_pay": how_to_pay(self.statement) if _now(self.object).unpaid else None}

    def get_buttons(self) -> Iterable[str | Link]:
        payment = Link("record-fee-payment", {"agent": self.statement.agent.code})
        return ["fee-statement-pdf", "fee-statement-csv", payment]


class StatementPdf(OfStatement, Download[Sheet]):
    name = "fee-statement-pdf"
    path = "fees/statements/<str:number>/pdf/"
    title = _("Download PDF")

    def file(self) -> File:
        return File(f"{self.object.statement}.pdf", statement_pdf(self.object))


class StatementCsv(OfStatement, Download[Sheet]):
    name = "fee-statement-csv"
    path = "fees/statements/<str:number>/csv/"
    title = _("Download CSV")

    def file(self) -> File:
        return File(f"{self.object.statement}.csv", statement_csv(self.object))
