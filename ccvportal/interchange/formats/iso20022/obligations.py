"""secl.010, what each account has to settle on a day once netting is done."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from django.db.models import Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common import clock
from ccvportal.common.articles import article
from ccvportal.interchange.formats.iso20022 import parts
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.iso20022.trees import Tree, document
from ccvportal.market.models import Security
from settlement.positions.obligations import netted_obligations, obligations_at_close
from settlement.positions.settled import settled_movements
from settlement.words import Side

OBLIGATIONS = "secl.010.001.03"
OPEN = "open"
CASH_BALANCE = {"OthrId": {"Id": "TOTEF", "Tp": {"Prtry": "CCV"}}, "Desc": "Cash balance"}


@dataclass(slots=True)
class Part:
    """The shares and cash of an obligation that had one outcome. What is received is positive."""

    shares: int = 0
    cash: int = 0
    held: int = 0


# By security (none for the cash balance), side and due date; and then by what became of it.
Obligations = dict[tuple[int | None, str, date], dict[str, Part]]
Entry = tuple[int, int | None, str, date, str, int, int, int]


def _done(day: date, audience: Audience) -> Iterator[Entry]:
    rows = settled_movements(day, audience.position_accounts, with_cash_settlements=True)
    sums = rows.values_list("account", "security", "run__side", "run__batch__due", "kind")
    for account, security, side, due, kind, shares, cash in sums.annotate(Sum("quantity"), Sum("amount")):
        yield account, security, side or Side.CASH.value, due or day, kind, shares, cash, 0


def _open(day: date, audience: Audience) -> Iterator[Entry]:
    """What was open at that day's close, or for today what is open now. Like the reports, it has loans."""
    accounts = audience.position_accounts
    if day == clock.today():
        left = netted_obligations(accounts, with_loans=True)
    else:
        left = obligations_at_close(day, accounts)
    for each in left:
        yield each.account, each.security, each.side.value, each.due, OPEN, each.shares, each.cash, each.held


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
        outcomes = owed[pk, side, due]
        shares = sum(part.shares for part in outcomes.values())
        lines.append(
            {
                "SttlmOblgtnId": parts.identifier("SO", due, *whose, keys[pk], side),
                "FinInstrmId": parts.instrument(securities[pk]) if pk else CASH_BALANCE,
                "IntnddSttlmDt": {"Dt": {"Dt": due}},
                "Qty": {"Unit": abs(shares)},
                "SttlmAmt": parts.signed_amount(sum(part.cash for part in outcomes.values())),
                "PlcOfTrad": {"Tp": {"Cd": "EXCH"}},
                "SctiesMvmntTp": parts.direction(shares) if pk else None,
                "Pmt": "APMT",
                "AddtlSttlmOblgtnDtls": [_detail(name, outcomes[name], day) for name in sorted(outcomes)],
            }
        )
    report = {
        "RptParams": {"RptId": parts.identifier("SR", day, *whose), "RptDtAndTm": {"Dt": day}},
        "Pgntn": parts.ONE_PAGE,
        "ClrMmb": parts.party(account.clearing_agent),
        "RptDtls": {"NonClrMmb": parts.non_clearing_member(account), "SttlmOblgtnDtls": lines},
    }
    yield document(OBLIGATIONS, {"SttlmOblgtnRpt": report})


@article("341", "364")
def obligations(day: date, audience: Audience) -> Iterator[Series]:
    """A report for each account: what settled that day, what was settled in cash, and what is left open."""
    owed: dict[int, Obligations] = defaultdict(dict)
    for source in (_done(day, audience), _open(day, audience)):
        for pk, security, side, due, outcome, shares, cash, held in source:
            part = owed[pk].setdefault((security, side, due), {}).setdefault(outcome, Part())
            part.shares, part.cash, part.held = part.shares + shares, part.cash + cash, part.held + held
    securities = parts.all_securities() if owed else {}
    for pk, account in parts.accounts_in(audience).items():
        if pk in owed:
            yield Series.of_account(account, 1, partial(_report, account, day, owed[pk], securities))


def count_obligations(day: date, audience: Audience) -> int:
    done = settled_movements(day, audience.position_accounts, with_cash_settlements=True)
    return len(
        {*done.values_list("account", flat=True).distinct(), *(each[0] for each in _open(day, audience))}
    )
