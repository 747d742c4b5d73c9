"""The stand-in's messages in ISO 15022."""

from collections.abc import Iterator

from stdnum import isin

from ccvportal.common.moments import local
from ccvportal.common.money import CASH
from ccvportal.interchange.formats.iso15022 import fin, mt950, text
from ccvportal.interchange.formats.iso15022.fin import Part, sequence
from ccvportal.interchange.formats.values import Movement
from ccvportal.stand_ins.depository.books import Books, Cause, Entry, Notice, Order, Says
from ccvportal.stand_ins.depository.statements import statement_of

# A BIC whose eighth character is 0 is for tests, and belongs to nobody.
OWN_BIC, CCV_BIC = "STNDMXM0", "CCVMMXM0"
HOLDINGS_A_PAGE = 40
STATUSES = {Says.ACCEPTED: "PACK", Says.REJECTED: "REJT", Says.CANCELLED: "CAND"}
ANSWERS = {Says.ACCEPTED: "/ACCP/", Says.REJECTED: "/REJT/", Says.CANCELLED: "/CNCL/"}


def _message(type: str, notice: Notice, *parts: Part) -> bytes:
    return fin.build(type, OWN_BIC, CCV_BIC, parts, notice.copy)


def _security(name: str) -> Part:
    return "35B", f"ISIN {name}" if isin.is_valid(name) else text.security(name)


def _mt548(notice: Notice, order: Order) -> bytes:
    reason = None
    if notice.says == Says.REJECTED and order.refusal:
        code, words = order.refusal
        code = "NARR" if code == "OTHR" else code
        reason = sequence("REAS", ("24B", f":REJT//{code}"), ("70D", f":REAS//{text.narrative(words, 6)}"))
    general = sequence(
        "GENL",
        ("20C", f":SEME//{notice.identity}"),
        ("23G", "INST"),
        sequence("LINK", ("20C", f":RELA//{order.reference}")),
        sequence("STAT", ("25D", f":IPRC//{STATUSES[notice.says]}"), reason),
    )
    if not (reason and order.refused_rest):
        return _message("548", notice, general)
    rest = sequence(
        "SETTRAN",
        _security(order.asset),
        ("36B", f":SETT//{text.units(order.refused_rest)}"),
        ("97A", f":SAFE//{text.account(order.source)}"),
        ("22F", ":SETR//OWNE"),
        ("22H", ":REDE//DELI"),
        ("22H", ":PAYM//FREE"),
        ("98A", f":SETT//{local(notice.at):%Y%m%d}"),
    )
    return _message("548", notice, general, rest)


def _mt296(notice: Notice, order: Order) -> bytes:
    answer, rest = ANSWERS[notice.says], None
    if notice.says == Says.REJECTED and order.refusal:
        answer += text.narrative(order.refusal[1], 6, text.LINE - len(answer))
        if order.refused_rest:
            rest = "32A", f"{local(notice.at):%y%m%d}{CASH}{text.pesos(order.refused_rest)}"
    return _message("296", notice, ("20", notice.identity), ("21", order.reference), ("76", answer), rest)


def _cash_advice(books: Books, notice: Notice, entry: Entry) -> bytes:
    credit = notice.says == Says.CREDIT
    own, other = (entry.target, entry.source) if credit else (entry.source, entry.target)
    related = books.entry(entry.reverses).leg(credit=True) if entry.reverses else entry.reference
    name = text.narrative(books.owner_of(other, entry), 1)
    detail = entry.detail and text.narrative(entry.detail, 5, text.LINE - 5).replace("\n", "\n//")
    detail = "/RVSL/" if entry.reverses else detail and f"/BNF/{detail}"
    return _message(
        "910" if credit else "900",
        notice,
        ("20", notice.identity),
        ("21", related or "NONREF"),
        ("25", text.account(own)),
        ("32A", f"{entry.day:%y%m%d}{CASH}{text.pesos(entry.amount)}"),
        ("52D", f"/{text.account(other, 34)}\n{name}" if other else name) if credit else None,
        ("72", detail) if detail else None,
    )


def _securities_advice(books: Books, notice: Notice, entry: Entry) -> bytes:
    """A reversal repeats the receipt that it undoes."""
    undone = books.entry(entry.reverses) if entry.reverses else None
    shown, receipt = undone or entry, bool(undone) or notice.says == Says.CREDIT
    own, other = (shown.target, shown.source) if receipt else (shown.source, shown.target)
    in_parts = not receipt and (entry.previously or entry.remaining)
    party = f":{'DEAG' if receipt else 'REAG'}//{text.narrative(books.owner_of(other, entry), 1)}"
    return _message(
        "544" if receipt else "546",
        notice,
        sequence(
            "GENL",
            ("20C", f":SEME//{notice.identity}"),
            ("23G", "RVSL" if undone else "NEWM"),
            ("22F", f":PARS//{'PAIN' if entry.remaining else 'PARC'}") if in_parts else None,
            sequence("LINK", ("20C", f":RELA//{entry.reference or 'NONREF'}")),
            sequence("LINK", ("20C", f":PREV//{undone.leg(credit=True)}")) if undone else None,
        ),
        sequence(
            "TRADDET",
            ("98A", f":ESET//{entry.day:%Y%m%d}"),
            _security(entry.asset),
            ("70E", f":SPRO//{text.narrative(entry.detail, 10)}") if entry.detail else None,
        ),
        sequence(
            "FIAC",
            ("36B", f":ESTT//{text.units(entry.amount)}"),
            ("36B", f":PSTT//{text.units(entry.previously)}") if in_parts else None,
            ("36B", f":RSTT//{text.units(entry.remaining)}") if in_parts else None,
            ("97A", f":SAFE//{text.account(own)}"),
        ),
        sequence(
            "SETDET",
            ("22F", f":SETR//{'CORP' if entry.cause == Cause.SPLIT else 'OWNE'}"),
            sequence("SETPRTY", ("95Q", party), ("97A", f":SAFE//{text.account(other)}") if other else None),
            sequence("SETPRTY", ("95P", f":PSET//{OWN_BIC}")),
        ),
    )


def _cash_statement(books: Books, notice: Notice) -> list[bytes]:
    account, day, statement = notice.subject, notice.day, statement_of(books, notice)
    assert day
    if not notice.final:
        parts: list[Part] = [
            ("20", notice.identity),
            ("25", text.account(account)),
            ("28", str(notice.sequence)),
            ("13D", f"{local(notice.at):%y%m%d%H%M%z}"),
            ("62F", mt950.balance(day, statement.balances[CASH])),
        ]
        return [_message("941", notice, *parts)]
    lines = [
        Movement(one.change_in(account), day, (one.reference, one.leg(one.target == account)), one.detail)
        for one in statement.entries
    ]
    head = OWN_BIC, CCV_BIC, notice.identity, account, notice.sequence
    return mt950.statement(*head, day, statement.opening, lines)


def _balance(shares: int) -> str:
    return text.units(abs(shares)).replace("/", "/N" if shares < 0 else "/")


def _mt535(books: Books, notice: Notice) -> Iterator[bytes]:
    holdings = list(statement_of(books, notice).balances.items())
    starts = range(0, len(holdings) or 1, HOLDINGS_A_PAGE)
    as_of = ("98A", f":STAT//{notice.day:%Y%m%d}")
    for page, start in enumerate(starts, 1):
        more = "ONLY" if len(starts) == 1 else "LAST" if page == len(starts) else "MORE"
        general = sequence(
            "GENL",
            ("28E", f"{page}/{more}"),
            ("13A", f":STAT//{notice.sequence % 1000:03}"),
            ("20C", f":SEME//{notice.identity if page == 1 else f'{page}P{notice.identity[3:]}'}"),
            ("23G", "NEWM"),
            as_of if notice.final else ("98C", f":STAT//{local(notice.at):%Y%m%d%H%M%S}"),
            ("98C", f":PREP//{local(notice.at):%Y%m%d%H%M%S}"),
            ("22F", f":SFRE//{'DAIL' if notice.final else 'INDA'}"),
            ("22F", ":CODE//COMP"),
            ("22F", ":STTY//CUST"),
            ("22F", ":STBA//SETT"),
            ("97A", f":SAFE//{text.account(notice.subject)}"),
            ("17B", f":ACTI//{'Y' if holdings else 'N'}"),
            ("17B", ":CONS//N"),
        )
        lines = [
            sequence("FIN", _security(key), ("93B", f":AGGR//{_balance(shares)}"))
            for key, shares in holdings[start : start + HOLDINGS_A_PAGE]
        ]
        yield _message("535", notice, general, sequence("SUBSAFE", *lines) if lines else None)


def write(books: Books, notice: Notice) -> list[bytes]:
    """One message, or one for each page of a statement."""
    if notice.says == Says.CASH_STATEMENT:
        return _cash_statement(books, notice)
    if notice.says == Says.SECURITIES_STATEMENT:
        return list(_mt535(books, notice))
    if notice.says in STATUSES:
        order = books.orders[notice.subject]
        return [(_mt296 if order.asset == CASH else _mt548)(notice, order)]
    entry = books.entry(notice.entry)
    return [(_cash_advice if entry.asset == CASH else _securities_advice)(books, notice, entry)]
