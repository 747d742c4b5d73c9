"""Reading what the depository says of shares: MT548, MT546, MT544 and MT535."""

import re

from ccvportal.common.words import gettext as _
from ccvportal.files.references import Scheme, references_of
from ccvportal.files.sheet import Unreadable
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.iso15022 import text
from ccvportal.interchange.formats.iso15022.fin import Message, Sequence
from ccvportal.interchange.formats.values import Asset, Confirmation, Credit, Figures, Item, Outcome, Page

# Field 25D. IPRC is the instruction's processing, and CPRC that of a request to cancel it.
OUTCOMES = {
    ("IPRC", "PACK"): Outcome.ACCEPTED,
    ("MTCH", "MACH"): Outcome.ACCEPTED,
    ("IPRC", "REJT"): Outcome.REJECTED,
    ("IPRC", "CAND"): Outcome.CANCELLED,
    ("CPRC", "CAND"): Outcome.CANCELLED,
    ("CPRC", "DEND"): Outcome.CANCELLATION_DENIED,
    ("CPRC", "REJT"): Outcome.CANCELLATION_DENIED,
}


def _linked(message: Message, qualifier: str) -> list[str]:
    general = message.body.first("GENL")
    return [one for link in (*general.all("LINK"), general) for one in link.values("20C", qualifier)]


def _related(message: Message) -> tuple[str, ...]:
    """RELA is the standard's place for the instruction's reference, but not every sender's."""
    qualifiers = ("RELA", "PREV", "COMM", "TRRF")
    return values.references(*(one for qualifier in qualifiers for one in _linked(message, qualifier)))


def _is_copy(message: Message) -> bool:
    """COPY, CODU or DUPL."""
    return "/" in message.body.first("GENL").value("23G")


def _function(message: Message) -> str:
    return message.body.first("GENL").value("23G").partition("/")[0]


def _words(*narratives: str) -> str:
    return " ".join(" ".join(narratives).split())


def _account(sequence: Sequence, qualifier: str = "SAFE") -> str:
    """Option B puts the account's type before its number."""
    typed = sequence.value("97B", qualifier).partition("/")[2]
    return text.unescaped(sequence.value("97A", qualifier) or typed)


def _parties(within: Sequence, *roles: str) -> list[tuple[str, str]]:
    """The name and the account of each party in one of these roles."""
    return [
        (text.unescaped(name.partition("\n")[0]), _account(party))
        for role in roles
        for party in within.all("SETPRTY")
        for name in party.values("95", role)
    ]


def _figures(message: Message, details: Sequence, account: Sequence, quantity: str) -> Figures:
    security, units = details.value("35B"), account.value("36B", quantity)
    accounts = [number for _name, number in _parties(message.body, "BUYR", "REAG") if number]
    return Figures(
        text.read_security(security) if security else None,
        text.read_units(units) if units else None,
        _account(account),
        next(iter(accounts), ""),
    )


def _status(status: Sequence) -> tuple[Outcome, str]:
    code = status.require("25D").lstrip(":")
    reasons = [
        _words(*(one.rpartition("/")[2] for one in reason.values("24B")), *reason.values("70D", "REAS"))
        for reason in status.all("REAS")
    ]
    qualifier, scheme, word = (*code.split("/", 2), "", "")[:3]
    # Under a data source scheme the code is the sender's own, and may mean anything.
    outcome = Outcome.NOTED if scheme else OUTCOMES.get((qualifier, word), Outcome.NOTED)
    return outcome, "; ".join(filter(None, reasons)) or code


def read_status(message: Message) -> list[Item]:
    outcome, reason = values.weightiest([_status(one) for one in message.body.all("STAT")])
    transaction = message.body.first("SETTRAN")
    references = _related(message)
    return [values.Status(references, outcome, reason, _figures(message, transaction, transaction, "SETT"))]


def _settled(message: Message) -> tuple[Asset, int, Sequence, Sequence]:
    details, account = message.body.first("TRADDET"), message.body.first("FIAC")
    if (shares := text.read_units(account.require("36B", "ESTT"))) <= 0:
        raise Unreadable(_("The message confirms no quantity."))
    return text.read_security(details.require("35B")), shares, details, account


def read_delivery(message: Message) -> list[Item]:
    _asset, _shares, details, account = _settled(message)
    if (function := _function(message)) not in ("NEWM", ""):
        reason = _("The depository takes back its confirmation of a delivery (%(function)s). Ask it why.")
        return [values.Fault(reason % {"function": function[:4]})]
    previously, remaining = (account.value("36B", qualifier) for qualifier in ("PSTT", "RSTT"))
    day = details.value("98", "ESET")
    return [
        Confirmation(
            _related(message),
            next(iter(values.references(*_linked(message, "SEME"))), ""),
            _figures(message, details, account, "ESTT"),
            text.read_day(day) if day else None,
            text.read_units(previously) if previously else None,
            text.read_units(remaining) if remaining else None,
            renumbered=_is_copy(message),
        )
    ]


def read_receipt(message: Message) -> list[Item]:
    asset, shares, details, account = _settled(message)
    general, reversal = message.body.first("GENL"), _function(message) in ("RVSL", "CANC")
    senders, prepared = _parties(message.body, "SELL", "DEAG"), general.value("98", "PREP")
    references = references_of(
        (Scheme.SERVICER, general.value("20C", "SEME")),
        *((Scheme.SERVICER, one) for one in _linked(message, "PREV") if reversal),
        *((Scheme.END_TO_END, one) for one in _linked(message, "RELA")),
        *((Scheme.CLEARING, one) for one in _linked(message, "MITI")),
    )
    return [
        Credit(
            references,
            _account(account),
            asset,
            shares,
            text.read_day(details.value("98", "ESET") or details.require("98", "SETT")),
            tuple(name for name, _number in senders),
            next((number for _name, number in senders if number), ""),
            _words(*details.values("70E", "SPRO")),
            text.read_day(prepared) if prepared else None,
            message.possible_duplicate or _is_copy(message),
            reversal,
        )
    ]


def _holdings(within: Sequence) -> tuple[tuple[Asset, int], ...]:
    return tuple(
        (text.read_security(one.require("35B")), text.read_units(one.require("93B", "AGGR")))
        for one in within.all("FIN")
    )


def read_holdings(message: Message) -> list[Item]:
    general = message.body.first("GENL")
    if general.value("22F", "CODE") == "DELT":
        raise values.changes_only()
    if _function(message) == "CANC":
        return [values.Fault(_("The depository takes back a statement. Ask it for the right one."))]
    if not (page := re.fullmatch(r"(.*)/(MORE|LAST|ONLY)", general.require("28E"))):
        raise Unreadable(_("The field %(field)s is missing.") % {"field": "28E"})
    day, at = text.read_moment(general.require("98", "STAT"))
    main = _account(general)
    # A consolidated statement names the account of each of its parts.
    accounts: dict[str, tuple[tuple[Asset, int], ...]] = {}
    for part in message.body.all("SUBSAFE") or [message.body]:
        if not (account := _account(part) or main):
            raise Unreadable(_("The field %(field)s is missing.") % {"field": "97A SAFE"})
        accounts[account] = accounts.get(account, ()) + _holdings(part)
    if page[2] != "ONLY" and set(accounts) != {main}:
        raise values.several_accounts_in_pages()
    number, final = general.value("13", "STAT"), general.value("22F", "SFRE") != "INDA"
    place = values.page_number(page[1]), page[2] != "MORE"
    return [Page(name, number, day, False, held, *place, final, at) for name, held in accounts.items()]
