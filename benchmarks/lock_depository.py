"""The cases of ``benchmarks.lock`` in which the depository sends something long, with the link confirmed."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import cache
from itertools import islice, product
from typing import Any

from benchmarks.lock_desk import ENTRIES, SET_UP, TODAY, Desk, as_file, sizes
from benchmarks.market_days import AGENTS, SECURITIES

BALANCES, BALANCES_A_PAGE = 80_000, 100
# None of these is on file, so every balance is a break.
ACCOUNTS = [f"7000{number:02}" for number in range(27)]


@cache
def _confirm_the_link() -> None:
    from ccvportal.common import clock
    from ccvportal.custody.accounts.own import register_own_account
    from ccvportal.custody.accounts.rules import Purpose
    from ccvportal.custody.locations.entries import catch_up
    from tests import builders

    builders.parameters(depository_link="confirmed")
    catch_up(stamp := clock.stamp_now("benchmark"))
    register_own_account(stamp, Purpose.SETTLEMENT, "0001", "0002")


def _send(desk: Desk, *documents: bytes) -> Any:
    from tests.interchange.samples import post_file

    return post_file(desk.depository, "feeds/messages/", b"".join(documents)).json()["result"]


def _document(kind: str, body: str) -> bytes:
    return f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{kind}">{body}</Document>'.encode()


def reversals(desk: Desk) -> Iterator[str]:
    from ccvportal.interchange.models import Receipt
    from tests.interchange.samples import camt, entry, post_file, transfer

    _confirm_the_link()
    yield SET_UP
    credits = [(f"V-{n}", f"{100 + n}.50", transfer(AGENTS[n % len(AGENTS)])) for n in range(ENTRIES - 500)]
    undone = (entry(*credit, direction="DBIT", reversal="true") for credit in credits[::19])
    post_file(desk.depository, "feeds/advices/file/", camt(*(entry(*each) for each in credits), *undone))
    assert Receipt.objects.filter(state=Receipt.State.REVERSED).count() == 500
    yield "Feed of 10,000 advices, 500 of which reverse others"


def shared_advices(desk: Desk) -> Iterator[str]:
    """As when a sender puts the name of its batch where each payment's reference belongs."""
    from ccvportal.interchange.models import Receipt
    from tests.interchange.samples import camt, entry, post_file, transfer

    _confirm_the_link()
    yield SET_UP
    for name, reversed_ones, label in (("LOT-1", 0, ""), ("LOT-2", 1, ", and a reversal with it")):
        credits = [(name, f"{100 + n}.25", transfer(AGENTS[n % len(AGENTS)])) for n in range(ENTRIES)]
        undone = (entry(*credit, direction="DBIT", reversal="true") for credit in credits[:reversed_ones])
        post_file(desk.depository, "feeds/advices/file/", camt(*(entry(*each) for each in credits), *undone))
        assert Receipt.objects.filter(reference=name).count() == ENTRIES + reversed_ones
        yield f"Feed of 10,000 advices with one reference{label}"


def _statuses(name: str, code: str, references: Iterable[str]) -> bytes:
    entries = "".join(
        f"<TxInfAndSts><OrgnlInstrId>{reference}</OrgnlInstrId><TxSts>{code}</TxSts></TxInfAndSts>"
        for reference in references
    )
    header = f"<GrpHdr><MsgId>{name}</MsgId></GrpHdr>"
    return _document("pacs.002.001.10", f"<FIToFIPmtStsRpt>{header}{entries}</FIToFIPmtStsRpt>")


def replies(desk: Desk) -> Iterator[str]:
    """The last entry of each message is wrong, so that staff can retry it."""
    from ccvportal.common import clock
    from ccvportal.custody.instructions.words import Kind
    from ccvportal.custody.instructions.writing import Outflow, send_out
    from ccvportal.custody.models import Instruction
    from ccvportal.ledger.accounts import Account
    from ccvportal.ledger.accounts import Kind as Place
    from tests import builders

    _confirm_the_link()
    builders.credit(AGENTS[9], Place.SETTLEMENT, ENTRIES)
    payment = Outflow(Kind.PAY_OUT, Account(str(AGENTS[9]), Place.SETTLEMENT), 100, account="0009")
    posting = send_out(clock.stamp_now("benchmark"), "pay_out", [payment] * (ENTRIES - 1))
    references = list(Instruction.objects.filter(posting=posting).values_list("reference", flat=True))
    send_out(clock.stamp_now("benchmark"), "pay_out", [payment])
    other = Instruction.objects.latest("pk")
    yield SET_UP
    for code, what in (("ACCP", "acceptances"), ("RJCT", "rejections")):
        sent = _send(desk, _statuses(code, code, [*references, "UNKNOWN"]))
        yield f"One message of 10,000 {what}"
    assert not Instruction.objects.filter(posting=posting, ended_at=None).exists()
    desk.post(desk.staff, f"depository/messages/{sent['messages'][0]['folio']}/retry/")
    yield "The same message, retried by staff"
    assert _send(desk, _statuses("LATE", "ACCP", [other.reference, *references[:49]]))["applied"]
    yield "A short message about some of the same instructions"


def _balances(tag: str, keys: Iterable[str], shares: int) -> str:
    return "".join(
        f"<{tag}><FinInstrmId><OthrId><Id>{key}</Id></OthrId></FinInstrmId>"
        f"<AggtBal><Qty><Unit>{shares}</Unit></Qty></AggtBal></{tag}>"
        for key in keys
    )


def _holdings(account: str, held: str, name: str, page: int = 1, last: bool = True) -> bytes:
    return _document(
        "semt.002.001.11",
        f"<SctiesBalCtdyRpt><Pgntn><PgNb>{page}</PgNb><LastPgInd>{str(last).lower()}</LastPgInd></Pgntn>"
        f"<StmtGnlDtls><StmtId>{name}</StmtId><StmtDtTm><Dt>{TODAY}</Dt></StmtDtTm></StmtGnlDtls>"
        f"<SfkpgAcct><Id>{account}</Id></SfkpgAcct>{held}</SctiesBalCtdyRpt>",
    )


def statements(desk: Desk) -> Iterator[str]:
    from ccvportal.common import clock
    from ccvportal.interchange.depository.reconciliation.queries import breaks_of
    from ccvportal.interchange.models import Certificate
    from ccvportal.rulebook.parameters import parameters_on

    _confirm_the_link()
    # After the close, a statement that covers every account also makes the certificate.
    clock.simulate(parameters_on(clock.today()).instant("closing_time"))
    yield SET_UP
    purposes = ("settlement", "contributions", "clearing_fund", "capital")
    ours = [(TODAY, purpose, asset, 7) for purpose in purposes for asset in ("MXN", SECURITIES[0])]
    for shares, label in (
        (7, "A statement of 80,000 balances, each a break"),
        (8, "One that corrects them all"),
    ):
        rows = [*ours, *((TODAY, *place, shares) for place in product(ACCOUNTS, SECURITIES))]
        desk.post(
            desk.depository, "feeds/statement/", **as_file("date,account,asset,balance", rows, BALANCES)
        )
        assert Certificate.objects.get(date=TODAY, voided_at=None).exceptions >= BALANCES
        yield label
    keys = iter(SECURITIES)
    pages = list(iter(lambda: list(islice(keys, BALANCES_A_PAGE)), []))
    sent = (
        _holdings(ACCOUNTS[0], _balances("BalForAcct", page, 9), "ONE", n, n == len(pages))
        for n, page in enumerate(pages, 1)
    )
    assert _send(desk, *sent)["applied"]
    assert breaks_of(clock.today()).filter(depository=9).count() == len(SECURITIES)
    yield "Then a message of one of its accounts, in 30 pages"
    held = _balances("BalForSubAcct", SECURITIES, 9)
    sub_accounts = "".join(
        f"<SubAcctDtls><SfkpgAcct><Id>{account}</Id></SfkpgAcct>{held}</SubAcctDtls>" for account in ACCOUNTS
    )
    assert _send(desk, _holdings("0002", sub_accounts, "ALL"))["applied"]
    assert breaks_of(clock.today()).filter(depository=9).count() == len(ACCOUNTS) * len(SECURITIES)
    yield "One message of all its accounts, with 81,000 balances"
    folio = breaks_of(clock.today()).latest("folio").folio
    desk.post(desk.staff, f"reconciliation/{folio}/explain/", explanation="A benchmark")
    yield "Explaining one of those breaks"
    desk.post(desk.staff, f"reconciliation/{folio}/compare/")
    yield "Comparing that day again"
    own = {"purpose": "contributions", "cash_account": "0003", "securities_account": ACCOUNTS[0]}
    desk.post(desk.staff, "depository/accounts/register/", **own)
    assert breaks_of(clock.today()).filter(cause="unknown_account").count() < BALANCES
    yield "Putting one of its accounts on file as the CCV's"
    clock.simulate(clock.now() + timedelta(minutes=1))
    rows = [(TODAY, *place, 10) for place in product(ACCOUNTS, SECURITIES)]
    desk.upload("statement", "date,account,asset,balance", rows, sizes().MOST_ROWS["statement"])
    assert breaks_of(clock.today()).filter(depository=10).exists()
    yield "An upload that corrects 15,000 of those balances"
