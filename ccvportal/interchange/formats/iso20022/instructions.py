"""sese.023, the CCV's instructions to the depository."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

from django.db.models import Sum

from ccvportal.agents.models import Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import CASH
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso20022 import parts
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.iso20022.trees import Tree, document
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer
from ccvportal.market.models import Security
from ccvportal.registry.member_file import accounts_on
from settlement.positions.settled import settled_movements

INSTRUCTION = "sese.023.001.11"
# Shares that go back to the agent's own account, by the ledger's concept, with ISO's type of transaction.
RETURNS = {"pay_out": "OWNE", "sweep": "OWNE", "early_delivery_return": "OWNE", "withdrawal": "COLO"}
THE_CCV = {"Id": {"PrtryId": {"Id": CCV, "Issr": CCV}}}


class Order(NamedTuple):
    """Positive is what the agent receives. With no ``cash`` it is free of payment."""

    key: tuple[object, ...]
    kind: str
    at: datetime
    security: Security
    shares: int
    cash: int | None = None


def _instruction(order: Order, agent: Agent, settler: Agent, account: str) -> bytes:
    """As the clearing agent's account sees it, with the CCV on the other side."""
    day = local(order.at).date()
    other_side: Tree = {"Dpstry": {"Id": parts.DEPOSITORY}, "Pty1": THE_CCV}
    instruction = {
        "TxId": parts.identifier("SI", day, agent.code, settler.code, order.security.key, *order.key),
        "SttlmTpAndAddtlParams": {
            "SctiesMvmntTp": parts.direction(order.shares),
            "Pmt": "FREE" if order.cash is None else "APMT",
        },
        "TradDtls": {"SttlmDt": {"Dt": {"Dt": day}}, "SttlmInstrPrcgAddtlDtls": f"{local(order.at):%H:%M}"},
        "FinInstrmId": parts.instrument(order.security),
        "QtyAndAcctDtls": {
            "SttlmQty": {"Qty": {"Unit": abs(order.shares)}},
            "AcctOwnr": {"Id": parts.party(settler)},
            "SfkpgAcct": {"Id": account[: parts.ID_LENGTH]},
        },
        "SttlmParams": {"SctiesTxTp": {"Cd": order.kind}},
        "RcvgSttlmPties" if order.shares < 0 else "DlvrgSttlmPties": other_side,
        "SttlmAmt": None if order.cash is None else parts.signed_amount(order.cash),
        "OthrBizPties": None if agent == settler else {"Brkr": {"Id": parts.party(agent)}},
    }
    return document(INSTRUCTION, {"SctiesSttlmTxInstr": instruction})


def _documents(orders: list[Order], agent: Agent, settler: Agent, account: str) -> Iterator[bytes]:
    return (_instruction(order, agent, settler, account) for order in orders)


@article("353")
def instructions(day: date, audience: Audience) -> Iterator[Series]:
    """One against payment for each net in each cycle, and one free for each holding that goes back."""
    securities, accounts = parts.all_securities(), parts.accounts_in(audience)
    orders: dict[tuple[Agent, Agent], list[Order]] = defaultdict(list)
    settled = settled_movements(day, audience.position_accounts).exclude(security=None)
    key = ("at", "account", "security", "run__side")
    sums = settled.values_list(*key).annotate(Sum("quantity"), Sum("amount"))
    for at, pk, security, side, shares, cash in sorted(sums):
        account = accounts[pk]
        order = Order((at.timestamp(), side), "NETT", at, securities[security], shares, cash)
        orders[account.agent, account.clearing_agent or account.agent].append(order)

    owners = {agent.code: agent for agent in parts.among(Agent.objects.all(), "pk", audience.owners)}
    by_key = {security.key: security for security in securities.values()}
    returned = Transfer.objects.filter(
        posting__date=day, posting__concept__in=RETURNS, source_owner__in=owners
    )
    returned = (
        returned.filter(target_kind__in=[Kind.OUTSIDE, Kind.OUTGOING]).exclude(asset=CASH).order_by("pk")
    )
    for pk, concept, at, owner, asset, shares in returned.values_list(
        "pk", "posting__concept", "posting__at", "source_owner", "asset", "amount"
    ):
        orders[owners[owner], owners[owner]].append(Order((pk,), RETURNS[concept], at, by_key[asset], shares))

    for (agent, settler), own in orders.items():
        on_file = accounts_on(settler, day)
        number = (on_file.securities_account if on_file else "") or settler.code
        documents = partial(_documents, own, agent, settler, number)
        yield Series(agent, len(own), documents, None if agent == settler else settler)
