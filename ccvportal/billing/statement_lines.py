"""What each agent is charged for a month."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.billing import rules
from ccvportal.billing.arrears import Account, accounts_on
from ccvportal.billing.models import Concept, DocumentRequest, FeeConcept, Item, Line
from ccvportal.billing.tariffs import added_tariffs
from ccvportal.common.articles import article
from ccvportal.common.money import CASH, money_text, price_text, rounded
from ccvportal.market.models import Security
from ccvportal.rulebook.business_days import month_start
from ccvportal.rulebook.parameters import Parameters
from ccvportal.rulebook.readable import percent_text
from settlement.positions.activity import late_obligations, traded_amounts

# An agent's id, and a line that has no statement yet.
Charge = tuple[int, Line]
RENT_MONTH = 1


def rate_text(rate: Fraction) -> str:
    return f"{Decimal(rate.numerator) / rate.denominator:f}"


def _last_day(month: date) -> date:
    return month_start(month, 1) - timedelta(days=1)


def _overlap(month: date, *spans: Agent | Sponsorship) -> bool:
    """Whether these memberships and contracts were all in force together on some day of the month."""
    first = max(month, *(span.starts_on or date.max for span in spans))
    return first < min(month_start(month, 1), *(span.ends_on or date.max for span in spans))


def members_in(month: date) -> list[Agent]:
    return [agent for agent in Agent.objects.all() if _overlap(month, agent)]


@article("803.II")
def trading_charges(month: date, tariff: Parameters) -> Iterator[Charge]:
    clearing_agents = set(Agent.objects.clearing().values_list("id", flat=True))
    for agent, amount in traded_amounts(month, _last_day(month)).items():
        band = rules.band_of(amount, tariff.value("fee_clearing_bands"))
        line = Line(
            concept=Concept.CLEARING,
            item=Item.TRADED_AMOUNT,
            working=f"{money_text(amount)} × {percent_text(band.rate)} + {money_text(band.fixed)}",
            amount=rules.clearing_fee(amount, band),
            assumed=tariff.is_assumed("fee_clearing_bands"),
        )
        yield agent, line
        if agent in clearing_agents:
            fee = tariff.integer("fee_own_account")
            yield agent, Line(concept=Concept.RISK_MANAGEMENT, item=Item.OWN_ACCOUNT, amount=fee)


@article("803.II")
def sponsorship_charges(month: date, tariff: Parameters) -> Iterator[Charge]:
    # A change of priority stores a second sponsorship, but the pair still has one contract to pay for.
    pairs = dict.fromkeys(
        (row.agent, row.clearing_agent)
        for row in Sponsorship.objects.select_related("agent", "clearing_agent")
        if _overlap(month, row, row.agent, row.clearing_agent)
    )
    fee = tariff.integer("fee_sponsorship")
    for agent, clearing_agent in pairs:
        for payer, item, other in (
            (clearing_agent, Item.SPONSORED_AGENT, agent),
            (agent, Item.CLEARING_AGENT, clearing_agent),
        ):
            yield payer.pk, Line(concept=Concept.RISK_MANAGEMENT, item=item, subject=other.code, amount=fee)


@article("803.I")
def late_charges(month: date, tariff: Parameters) -> Iterator[Charge]:
    fee = tariff.integer("fee_late_obligation")
    keys = dict(Security.objects.values_list("pk", "key"))
    for agent, _account, security, due, _since in late_obligations(month, _last_day(month)):
        subject = f"{keys[security] if security else CASH} {due}"
        yield (
            agent,
            Line(concept=Concept.LATE_PROCESSING, item=Item.LATE_OBLIGATION, subject=subject, amount=fee),
        )


def document_charges(month: date) -> Iterator[Charge]:
    delivered = DocumentRequest.objects.filter(
        status=DocumentRequest.Status.DELIVERED, answered_on__range=(month, _last_day(month))
    )
    for row in delivered.order_by("id"):
        yield (
            row.agent_id,
            Line(concept=Concept.DOCUMENTS, item=Item.DOCUMENT, subject=row.number, amount=row.fee),
        )


@article("801")
def added_charges(month: date) -> Iterator[Charge]:
    """The concepts that the board added, for every agent that was a member in the month."""
    for concept, tariff in added_tariffs(month).items():
        if concept.basis == FeeConcept.Basis.YEAR and month.month != RENT_MONTH:
            continue
        by_amount = concept.basis == FeeConcept.Basis.MILLION
        traded = traded_amounts(month, _last_day(month)) if by_amount else {}
        for agent in filter(concept.is_paid_by, members_in(month)):
            line = Line(concept=Concept.ADDED, item=Item.ADDED_FEE, subject=concept.name, amount=tariff)
            if by_amount:
                amount = traded.get(agent.pk, 0)
                line.working = f"{money_text(amount)} × {money_text(tariff)} ÷ 1,000,000"
                line.amount = rules.per_million(tariff, amount)
            yield agent.pk, line


def rent_charges(month: date, tariff: Parameters, fix_day: date, fix: int) -> Iterator[Charge]:
    cents = tariff.integer("fee_system_rent_usd")
    for agent in members_in(month):
        line = Line(
            concept=Concept.SYSTEM_RENT,
            item=Item.RENT,
            subject=f"FIX {fix_day}",
            working=f"USD {money_text(cents).lstrip('$')} × {price_text(fix)}",
            amount=rules.rent(cents, fix),
        )
        yield agent.pk, line


@article("806")
def surcharge_lines(account: Account, today: Parameters) -> Iterator[Line]:
    """One month's rate on the fees that are overdue today. It is simple: no surcharge bears another."""
    rate = today.ratio("late_surcharge_rate")
    for statement, unpaid in account.overdue.items():
        fees = rules.overdue_fees(statement.fees, account.totals[statement], unpaid)
        yield Line(
            concept=Concept.SURCHARGE,
            item=Item.OVERDUE_STATEMENT,
            subject=statement.number,
            working=f"{money_text(rounded(fees))} × {percent_text(rate)}",
            amount=rounded(fees * rate),
            assumed=today.is_assumed("late_surcharge_rate"),
        )


def surcharges(today: Parameters) -> Iterator[Charge]:
    for agent, account in accounts_on(today.day).items():
        yield from ((agent, line) for line in surcharge_lines(account, today))
