"""A day's instructions to the depository as sese.023 and pacs.009. A cycle needs none: it is ours alone."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial

from django.db.models import Max, QuerySet

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.instructions import queries
from ccvportal.custody.instructions.words import TO_AGENT_KINDS, State
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Instruction, UninstructedPast
from ccvportal.interchange.depository.messages.link import parties
from ccvportal.interchange.depository.messages.orders import orders_of
from ccvportal.interchange.formats.iso20022 import orders, parts
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.values import Order
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer
from ccvportal.market.models import Security

INSTRUCTION, PAYMENT = orders.DELIVERY, orders.PAYMENT
# Before instructions were stored: the ledger's concepts for shares that had gone back, with their kinds.
RETURNS = {name: name for name in ("pay_out", "sweep", "early_delivery_return")} | {
    "withdrawal_paid": "withdrawal"
}


def _standing(day: date, audience: Audience, cash: bool) -> QuerySet[Instruction]:
    """Those that stand. What came back is left out, so nothing is there twice."""
    rows = queries.instructions().filter(date=day).exclude(state__in=[State.REJECTED, State.CANCELLED])
    rows = rows.filter(asset=CASH) if cash else rows.exclude(asset=CASH)
    if link_confirmed(day):
        rows = rows.exclude(account="", ended_at=None)
    if audience.owners is not None:
        rows = rows.filter(agent__in=audience.owners, kind__in=TO_AGENT_KINDS)
    return rows


def _stored(day: date, audience: Audience, cash: bool) -> list[tuple[Agent | None, Order]]:
    found = list(_standing(day, audience, cash))
    return [(row.agent, order) for row, order in zip(found, orders_of(found, day), strict=True)]


def _before_instructions(day: date, audience: Audience) -> Iterator[tuple[Agent | None, Order]]:
    """The shares that left under a release that stored no instruction."""
    if not (last := UninstructedPast.objects.aggregate(last=Max("last_posting"))["last"]):
        return
    owners = {agent.code: agent for agent in parts.among(Agent.objects.all(), "pk", audience.owners)}
    gone = Transfer.objects.filter(posting__date=day, posting__lte=last, posting__concept__in=RETURNS)
    gone = gone.filter(target_kind=Kind.OUTSIDE, source_owner__in=owners).exclude(asset=CASH).order_by("pk")
    accounts, isins = MemberAccounts(day), dict(Security.objects.values_list("key", "isin"))
    for pk, concept, at, code, key, shares in gone.values_list(
        "pk", "posting__concept", "posting__at", "source_owner", "asset", "amount"
    ):
        reference, account = parts.identifier("SI", day, code, code, key, pk), accounts.number(code, key)
        yield (
            owners[code],
            Order(reference, RETURNS[concept], key, shares, "", account, day, at, isins[key], code),
        )


def _documents(own: list[Order]) -> Iterator[bytes]:
    link = parties()
    return ((orders.payment if one.asset == CASH else orders.delivery)(one, link) for one in own)


def _series(found: list[tuple[Agent | None, Order]]) -> Iterator[Series]:
    by_agent: dict[Agent | None, list[Order]] = defaultdict(list)
    for agent, order in found:
        by_agent[agent].append(order)
    return (Series(agent, len(own), partial(_documents, own)) for agent, own in by_agent.items())


@article("353")
def instructions(day: date, audience: Audience) -> Iterator[Series]:
    return _series([*_before_instructions(day, audience), *_stored(day, audience, cash=False)])


@article("353")
def payments(day: date, audience: Audience) -> Iterator[Series]:
    return _series(_stored(day, audience, cash=True))


def count_instructions(day: date, audience: Audience) -> int:
    return len(list(_before_instructions(day, audience))) + _standing(day, audience, cash=False).count()


def count_payments(day: date, audience: Audience) -> int:
    return _standing(day, audience, cash=True).count()
