"""The reports of penalties, cash settlements and loans."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q

from ccvportal.common.money import millionths, pesos
from ccvportal.common.reports import Report
from settlement.fails.cash_settlement.figures import with_parties
from settlement.models import CashSettlement, Loan, Penalty

Row = tuple[object, ...]


def _on(day: date | None) -> Q:
    return Q(date=day) if day else Q()


def penalties(day: date | None) -> Iterator[Row]:
    rows = Penalty.objects.filter(_on(day), state__in=[Penalty.State.WORKED_OUT, Penalty.State.APPLIED])
    for when, agent, security, role, amount, folio, clearer in rows.order_by("folio").values_list(
        "date",
        "account__agent__code",
        "security__key",
        "role",
        "amount",
        "folio",
        "account__clearing_agent__code",
    ):
        yield when, agent, security or "", role, pesos(amount or 0), folio, clearer or ""


def _figured(day: date | None) -> Iterator[CashSettlement]:
    rows = CashSettlement.objects.filter(_on(day)).exclude(state=CashSettlement.State.STRUCK)
    return with_parties(rows).order_by("folio").iterator(chunk_size=500)


def cash_settlements(day: date | None) -> Iterator[Row]:
    for row in _figured(day):
        terms = (
            row.market_risk,
            row.balance_difference,
            row.opening_adjustment,
            row.total or 0,
            row.expenses,
        )
        price = millionths(row.reference_price or 0)
        yield row.date, row.security.key, row.quantity, price, *map(pesos, terms), row.state, row.folio


def cash_settlement_parties(day: date | None) -> Iterator[Row]:
    for row in _figured(day):
        for party in row.parties.all():
            figures = party.quantity, pesos(party.amount or 0), str(party.account.clearing_agent or "")
            yield row.date, row.security.key, party.account.agent.code, party.role, *figures


def loans(day: date | None) -> Iterator[Row]:
    rows = Loan.objects.select_related("offer__agent", "offer__security").order_by("folio")
    for loan in rows.filter(Q(ended_on=None) | Q(ended_on__gte=day), date__lte=day) if day else rows:
        terms = loan.offer.agent.code, loan.offer.security.key, loan.quantity, pesos(loan.collateral)
        yield loan.date, *terms, pesos(loan.premium), loan.state


REPORTS = [
    Report(
        "penalties", ("date", "agent", "security", "role", "amount", "folio", "clearing_agent"), penalties
    ),
    Report(
        "cash_settlements",
        (
            *("date", "security", "quantity", "reference_price", "market_risk", "balance_difference"),
            *("opening_adjustment", "total", "expenses", "state", "folio"),
        ),
        cash_settlements,
    ),
    Report(
        "cash_settlement_parties",
        ("date", "security", "agent", "role", "quantity", "amount", "clearing_agent"),
        cash_settlement_parties,
    ),
    Report("loans", ("date", "agent", "security", "quantity", "collateral", "premium", "state"), loans),
]
