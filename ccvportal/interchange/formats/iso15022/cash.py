"""Reading what the depository says of cash: MT900, MT910, MT950, and its answers about an MT202."""

import re
from datetime import date, datetime

from ccvportal.common.words import gettext as _
from ccvportal.files.references import Scheme, references_of
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.iso15022 import text
from ccvportal.interchange.formats.iso15022.fin import Message, Sequence
from ccvportal.interchange.formats.values import PESOS, Credit, Figures, Item, Movement, Outcome, Page

_VALUE = re.compile(r"([0-9]{6})([A-Z]{3})(.*)")
_BALANCE = re.compile(r"([CD])([0-9]{6})([A-Z]{3})(.*)")
_LINE = re.compile(r"([0-9]{6})(?:[0-9]{4})?(R?)([CD])[A-Z]?([0-9,]+)[SNF][A-Z0-9 ]{3}(.*)")
_TIME = re.compile(r"([0-9]{10})([+-])([0-9]{4})")
# The code that opens an answer. CNCL, PDCR and RJCR answer a request to cancel.
OUTCOMES = {
    **dict.fromkeys(["ACCP", "ACSP", "ACTC", "ACSC", "PACK"], Outcome.ACCEPTED),
    **dict.fromkeys(["REJT", "RJCT", "RETN"], Outcome.REJECTED),
    "PDNG": Outcome.NOTED,
    "CANC": Outcome.CANCELLED,
    "CNCL": Outcome.CANCELLED,
    "PDCR": Outcome.NOTED,
    "RJCR": Outcome.CANCELLATION_DENIED,
}


def _matched(pattern: re.Pattern[str], tag: str, value: str) -> re.Match[str]:
    if not (match := pattern.fullmatch(value)):
        message = _("The field %(field)s cannot be read: “%(cell)s”.")
        raise Unreadable(message % {"field": tag, "cell": shown(value)})
    return match


def _account(body: Sequence) -> str:
    """Option P has a BIC on a second line."""
    return text.unescaped(body.require("25").partition("\n")[0]).lstrip("/")


def _value(body: Sequence) -> tuple[date, int]:
    day, currency, amount = _matched(_VALUE, "32A", body.require("32A")).groups()
    values.require_pesos(currency)
    return text.read_day(day), text.read_centavos(amount)


def _payer(body: Sequence) -> tuple[tuple[str, ...], str]:
    """The names and the account of the ordering customer or, with none, of the ordering institution."""
    lines = (body.value("50") or body.value("52")).split("\n")
    account = re.sub(r"^/([CD]/)?/?", "", lines.pop(0)) if lines[0].startswith("/") else ""
    name = text.unescaped(next(iter(lines), "").removeprefix("1/"))
    return tuple(filter(None, [name])), text.unescaped(account)


def _advice(message: Message, reversal: bool = False) -> Credit:
    body, (day, amount) = message.body, _value(message.body)
    references = references_of(
        (Scheme.SERVICER, body.value("20")),
        (Scheme.SERVICER if reversal else Scheme.END_TO_END, body.value("21")),
        (Scheme.UETR, message.uetr),
    )
    detail = " ".join(re.sub(r"^(//|/[A-Z]{3,8}/)", "", line) for line in body.value("72").split("\n"))
    return Credit(
        references,
        _account(body),
        PESOS,
        amount,
        day,
        *_payer(body),
        detail.strip() or next(iter(values.references(body.value("21"))), ""),
        possible_duplicate=message.possible_duplicate,
        reversed=reversal,
    )


def read_credit(message: Message) -> list[Item]:
    return [_advice(message)]


def read_debit(message: Message) -> list[Item]:
    body = message.body
    if body.value("72").startswith("/RVSL/"):
        return [_advice(message, reversal=True)]
    day, amount = _value(body)
    identity = next(iter(values.references(body.value("20"))), "")
    figures = Figures(PESOS, amount, _account(body))
    remarks = (identity, body.value("72").replace("\n//", ""))
    return [values.Confirmation(values.references(body.value("21")), identity, figures, day, remarks=remarks)]


def read_answer(message: Message) -> list[Item]:
    """MT296, MT299 and their like in category 1. Only a code at the start counts: prose is for a person."""
    body = message.body
    answer = body.value("76") or body.require("79")
    code = re.match(r"/?([A-Z]{4})(?:/|\n|$)", answer)
    if not code or code[1] not in OUTCOMES:
        return [values.Fault(_("A person must read this message: “%(cell)s”.") % {"cell": shown(answer)})]
    reason = " ".join(f"{answer[code.end() :]} {body.value('77A')}".replace("\n//", " ").split())
    references = values.references(body.value("21"), *re.findall(r"^/MREF/(.*)", answer, re.MULTILINE))
    figures = Figures(PESOS, _value(body)[1] if body.value("32A") else None)
    return [values.Status(references, OUTCOMES[code[1]], reason or code[1], figures)]


def _balance(body: Sequence, tag: str) -> tuple[date, int]:
    sign, day, currency, amount = _matched(_BALANCE, tag, body.require(tag)).groups()
    values.require_pesos(currency)
    return text.read_day(day), text.read_centavos(amount) * (-1 if sign == "D" else 1)


def _movement(value: str) -> Movement:
    line, _newline, detail = value.partition("\n")
    day, reversal, sign, amount, references = _matched(_LINE, "61", line).groups()
    # RC reverses a credit, so it is a debit.
    debit = (sign == "D") != bool(reversal)
    centavos = text.read_centavos(amount) * (-1 if debit else 1)
    named = values.references(*references.split("//", 1))
    return Movement(centavos, text.read_day(day), named, " ".join(detail.split()), bool(reversal))


def _time(body: Sequence) -> datetime | None:
    if not (value := body.value("13D")):
        return None
    minute, sign, offset = _matched(_TIME, "13D", value).groups()
    return text.read_moment(f"20{minute}00/{'N' if sign == '-' else ''}{offset}")[1]


def read_statement(message: Message) -> list[Item]:
    """MT950, or MT940. Either is final."""
    body = message.body
    number, _slash, page = body.require("28").partition("/")
    (day, closing), opening = _balance(body, "62"), _balance(body, "60")[1]
    if (place := values.page_number(page or "1")) == 1 and body.value("60M"):
        raise Unreadable(_("The page continues another, but does not say which page it is."))
    return [
        Page(
            _account(body),
            number.lstrip("0"),
            day,
            cash=True,
            balances=((PESOS, closing),),
            # Some banks give each page the next number of the day, though it is a whole statement.
            page=1 if body.value("60F") and body.value("62F") else place,
            last=not body.value("62M"),
            opening=opening,
            movements=tuple(map(_movement, body.values("61"))),
        )
    ]


def read_balance(message: Message) -> list[Item]:
    """MT941, the balance at a moment of the day."""
    body = message.body
    day, closing = _balance(body, "62")
    return [
        Page(_account(body), body.value("28"), day, True, ((PESOS, closing),), final=False, at=_time(body))
    ]
