"""The agents whom an audit entry concerns although it names none, found from the rows that it is about."""

import json
import logging
from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import QuerySet

from ccvportal.agents.models import Sponsorship
from ccvportal.common.models import AuditEntry
from ccvportal.custody.models import Instruction
from ccvportal.interchange.models import Message
from ccvportal.web.updates import topics
from guarantees.models import Charge, Debt
from settlement.models import CashSettlementParty, Detour, Loan, Penalty

Details = dict[str, Any]
OF_THE_ACCOUNT = ("account__agent", "account__clearing_agent")
OF_BOTH_SIDES = ("seller__agent", "seller__clearing_agent", "buyer__agent", "buyer__clearing_agent")

log = logging.getLogger(__name__)


def _told(topic: Callable[[str], str], rows: QuerySet[Any], *owners: str) -> set[str]:
    codes = rows.order_by().values_list(*(f"{owner}__code" for owner in owners)).distinct()
    return {topic(code) for row in codes for code in row if code}


def _calls(_entry: AuditEntry, details: Details) -> Iterable[str]:
    return {topics.books(agent) for _folio, agent, *_rest in details["calls"]}


def _charges(_entry: AuditEntry, details: Details) -> Iterable[str]:
    return _told(topics.books, Charge.objects.filter(key__in=details["charges"]), "agent", "clearing_agent")


def _debts(entry: AuditEntry, details: Details) -> Iterable[str]:
    return _told(topics.books, Debt.objects.filter(key__in=details.get("debts", [entry.subject])), "agent")


def _penalties(_entry: AuditEntry, details: Details) -> Iterable[str]:
    return _told(topics.books, Penalty.objects.filter(pk__in=details["amounts"]), *OF_THE_ACCOUNT)


def _loans(_entry: AuditEntry, details: Details) -> Iterable[str]:
    return _told(topics.books, Loan.objects.filter(pk__in=details["shares"]), *OF_THE_ACCOUNT)


def _loans_of_an_offer(entry: AuditEntry, _details: Details) -> Iterable[str]:
    return _told(topics.books, Loan.objects.filter(offer=int(entry.subject)), *OF_THE_ACCOUNT)


def _cash_settlement(entry: AuditEntry, _details: Details) -> Iterable[str]:
    rows = CashSettlementParty.objects.filter(settlement=int(entry.subject))
    return _told(topics.books, rows, *OF_THE_ACCOUNT)


def _cash_settlements(_entry: AuditEntry, details: Details) -> Iterable[str]:
    rows = CashSettlementParty.objects.filter(settlement__in=details["totals"])
    return _told(topics.books, rows, *OF_THE_ACCOUNT)


def _instructions_sent(entry: AuditEntry, details: Details) -> Iterable[str]:
    rows = Instruction.objects.filter(pk__range=(details["first"], details["last"]), sent_at=entry.at)
    return _told(topics.affairs, rows, "agent")


def _message(entry: AuditEntry, _details: Details) -> Iterable[str]:
    return _told(topics.affairs, Message.objects.filter(pk=int(entry.subject)), "agent")


def _messages_written(entry: AuditEntry, details: Details) -> Iterable[str]:
    rows = Message.objects.filter(pk__gte=details["first"], pk__lt=details["first"] + int(entry.subject))
    return _told(topics.affairs, rows, "agent")


def _trade_cancelled(entry: AuditEntry, _details: Details) -> Iterable[str]:
    return _told(topics.trading, Detour.objects.filter(decided_at=entry.at), *OF_BOTH_SIDES)


def _trades_rejected(entry: AuditEntry, details: Details) -> Iterable[str]:
    """The menu counts the day's rejections, so every page has them."""
    rows = Detour.objects.filter(pk__gte=details["first"], decided_at=entry.at)
    return _told(topics.books, rows, *OF_BOTH_SIDES)


def _new_clearing_agent(entry: AuditEntry, _details: Details) -> Iterable[str]:
    """Its open pages do not follow this agent yet."""
    newest = Sponsorship.objects.filter(agent__code=entry.agent).order_by("-pk")[:1]
    return map(topics.affairs, newest.values_list("clearing_agent__code", flat=True))


FINDERS: dict[str, Callable[[AuditEntry, Details], Iterable[str]]] = {
    "calls.update": _calls,
    "charges.raise": _charges,
    "debts.raise": _debts,
    "debts.restate": _debts,
    "penalties.work_out": _penalties,
    "penalties.reprice": _penalties,
    "loans.borrow": _loans,
    "loan.correct_premium": _loans_of_an_offer,
    "loan.valpre": _loans_of_an_offer,
    "cash_settlement.correct": _cash_settlement,
    "cash_settlement.expense": _cash_settlement,
    "cash_settlement.opening": _cash_settlement,
    "cash_settlements.work_out": _cash_settlements,
    "instruction.sent": _instructions_sent,
    "message.receive": _message,
    "message.retry": _message,
    "message.dismiss": _message,
    "message.write": _messages_written,
    "trade.cancel": _trade_cancelled,
    "trades.reject_uncleared": _trades_rejected,
    "sponsorship.add": _new_clearing_agent,
}


def of_parties(entry: AuditEntry) -> set[str]:
    """Their topics. An entry that cannot be read is told to the whole market, rather than to nobody."""
    try:
        return set(FINDERS[entry.action](entry, json.loads(entry.details)))
    except (KeyError, TypeError, ValueError):
        log.warning("The parties to audit entry %s (%s) could not be found", entry.sequence, entry.action)
        return {topics.MARKET}
