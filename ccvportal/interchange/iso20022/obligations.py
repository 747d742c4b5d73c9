"""secl.010, what each account has to settle on a day once netting is done (articles 341 and 364)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from django.db.models import F, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common import clock
from ccvportal.interchange.iso20022 import parts
from ccvportal.interchange.iso20022.parts import Audience, Series
from ccvportal.interchange.iso20022.trees import Tree, document
from ccvportal.market.models import Security
from settlement.models import CashBalance, Movement, OpenPosition, Run
from settlement.words import BUY, Outcome, Side

OBLIGATIONS = "secl.010.001.03"
OPEN = "open"
CASH_BALANCE = {"OthrId": {"Id": "TOTEF", "Tp": {"Prtry": "CCV"}}, "Desc": "Cash balance"}


@dataclass(slots=True)
class Part:
    """Positive is received."""

    shares: int = 0
    cash: int = 0
    held: int = 0


# By security (none for the cash balance), side and due date; and then by what became of it.
Obligations = dict[tuple[int | None, str, date], dict[str, Part]]
Entry = tuple[int, int | None, str, date, str, int, int, int]


def _done(day: date, audience: Audience) -> Iterator[Entry]:
    rows = Movement.objects.filter(date=day, kind__in=[Outcome.SETTLED, Outcome.CASH_SETTLED])
    rows = parts.among(rows, "account", audience.accounts)
    sums = rows.values_list("account", "security", "run__side", "run__batch__due", "kind")
    for account, security, side, due, kind, shares, cash in sums.annotate(Sum("quantity"), Sum("amount")):
        yield account, security, side or Side.CASH.value, due or day, kind, shares, cash, 0


def _open(day: date, audience: Audience) -> Iterator[Entry]:
    """At that day's close; for today, at this moment."""
    if day != clock.today():
        rows = parts.among(OpenPosition.objects.filter(date=day), "account", audience.accounts)
        for *key, shares, cash, held in rows.values_list(
            "account", "security", "side", "due", "quantity", "amount", "held"
        ):
            yield key[0], key[1], key[2], key[3], OPEN, shares if key[2] == BUY else -shares, cash, held
        return
    runs = parts.among(Run.objects.open(), "account", audience.accounts)
    for account, security, side, due, shares, cash, held in runs.values_list(
        "account",
        "security",
        "side",
        "batch__due",
        F("quantity") - F("used"),
        F("amount") - F("used_amount"),
        "held",
    ):
        sign = 1 if side == BUY else -1
        yield account, security, side, due, OPEN, sign * shares, -sign * cash, held
    for balance in parts.among(CashBalance.objects.all(), "account", audience.accounts):
        yield balance.account_id, None, Side.CASH.value, balance.due, OPEN, 0, balance.amount, 0


def _detail(name: str, part: Part, day: date) -> Tree:
    return {
        "Desc": f"{name}, {part.held} held" if part.held else name,
        "Qty": {"Unit": abs(part.shares)},
        "SttlmAmt": parts.signed_amount(part.cash),
        "SttlmDt": day,
        "SctiesMvmntTp": parts.direction(part.shares),
        "Pmt": "APMT",
    }


def _report(
    account: PositionAccount, day: date, owed: Obligations, securities: dict[int, Security]
) -> Iterator[bytes]:
    whose, lines = (account.agent.code, str(account.clearing_agent)), []
    keys = {pk: securities[pk].key if pk else "" for pk, _side, _due in owed}
    for pk, side, due in sorted(owed, key=lambda line: (keys[line[0]], *line[1:])):
        fates = owed[pk, side, due]
        shares = sum(part.shares for part in fates.values())
        lines.append(
            {
                "SttlmOblgtnId": parts.identifier("SO", due, *whose, keys[pk], side),
                "FinInstrmId": parts.instrument(securities[pk]) if pk else CASH_BALANCE,
                "IntnddSttlmDt": {"Dt": {"Dt": due}},
                "Qty": {"Unit": abs(shares)},
                "SttlmAmt": parts.signed_amount(sum(part.cash for part in fates.values())),
                "PlcOfTrad": {"Tp": {"Cd": "EXCH"}},
                "SctiesMvmntTp": parts.direction(shares) if pk else None,
                "Pmt": "APMT",
                "AddtlSttlmOblgtnDtls": [_detail(name, fates[name], day) for name in sorted(fates)],
            }
        )
    report = {
        "RptParams": {"RptId": parts.identifier("SR", day, *whose), "RptDtAndTm": {"Dt": day}},
        "Pgntn": parts.ONE_PAGE,
        "ClrMmb": parts.party(account.clearing_agent),
        "RptDtls": {"NonClrMmb": parts.non_clearing_member(account), "SttlmOblgtnDtls": lines},
    }
    yield document(OBLIGATIONS, {"SttlmOblgtnRpt": report})


def obligations(day: date, audience: Audience) -> Iterator[Series]:
    """Each is what settled that day, what was settled in cash, and what is left open."""
    owed: dict[int, Obligations] = defaultdict(dict)
    for source in (_done(day, audience), _open(day, audience)):
        for pk, security, side, due, fate, shares, cash, held in source:
            part = owed[pk].setdefault((security, side, due), {}).setdefault(fate, Part())
            part.shares, part.cash, part.held = part.shares + shares, part.cash + cash, part.held + held
    securities = parts.all_securities() if owed else {}
    for pk, account in parts.accounts_in(audience).items():
        if pk in owed:
            yield Series.of_account(account, 1, partial(_report, account, day, owed[pk], securities))
