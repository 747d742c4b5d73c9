"""Signed certificates, an unknown sender, a reversed credit, a bank's fee and a rejected pay-out."""

from dataclasses import replace

from ccvportal.agents.members import agent_by_code, set_standing_orders
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, to_centavos
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.demo import cast
from ccvportal.demo.depository import stand_in
from ccvportal.demo.stories import on
from ccvportal.interchange.depository.receipts import Arrival
from ccvportal.interchange.depository.reconciliation.certificates import sign
from ccvportal.ledger.accounts import Kind
from ccvportal.stand_ins.depository import world
from settlement.cycles.pay_outs import pay_out

UNKNOWN = Arrival(
    "SPEI-0048213", ("TESORERIA CENTRAL",), CASH, to_centavos(250_000), detail="Aportación febrero"
)
MISTAKEN = "SPEI-0051907"
REFUSED = to_centavos(180_000)


def _sign(stamp: Stamp) -> None:
    for signer in ("operador", "riesgos"):
        sign(replace(stamp, actor=signer), stamp.day)


def _order_sweep(stamp: Stamp) -> None:
    set_standing_orders(stamp, agent_by_code(cast.HOME), sweep=True, pay_out_surplus=False)


def _stranger_pays(stamp: Stamp) -> None:
    with stand_in(stamp) as depository:
        what = UNKNOWN.names[0], Kind.CONTRIBUTIONS, UNKNOWN.asset, UNKNOWN.amount
        depository.pay_in(stamp, *what, UNKNOWN.reference, UNKNOWN.detail)


def _pay_by_mistake(stamp: Stamp) -> None:
    with stand_in(stamp) as depository:
        depository.pay_in(stamp, "PIRUL", Kind.CONTRIBUTIONS, CASH, to_centavos(75_000), MISTAKEN)


def _take_it_back(stamp: Stamp) -> None:
    with stand_in(stamp) as depository:
        world.reverse(depository.books, stamp.at, MISTAKEN)


def _charge_fee(stamp: Stamp) -> None:
    with stand_in(stamp) as depository:
        account = cast.OWN_ACCOUNTS[Purpose.BANK][0]
        world.charge_fee(
            depository.books, stamp.at, account, to_centavos(580), "Comisión por manejo de cuenta"
        )


def _ask_back(stamp: Stamp) -> None:
    """The visitor's agent sends too much, and asks for it back while its own account is blocked."""
    with stand_in(stamp) as depository:
        depository.pay_in(stamp, cast.HOME, Kind.SETTLEMENT, CASH, REFUSED)
        depository.deliver(stamp)
        pay_out(replace(stamp, actor="agente"), agent_by_code(cast.HOME), CASH, REFUSED)
        depository.books.account(MemberAccounts(stamp.day).number(cast.HOME, CASH)).blocked = True


def _unblock(stamp: Stamp) -> None:
    with stand_in(stamp) as depository:
        depository.books.account(MemberAccounts(stamp.day).number(cast.HOME, CASH)).blocked = False


def _leave_unanswered(stamp: Stamp) -> None:
    """Two instructions that a programmer can answer before the clock moves."""
    with stand_in(stamp) as depository:
        depository.pay_in(stamp, "ENCINO", Kind.SETTLEMENT, CASH, to_centavos(400_000))
    pay_out(stamp, agent_by_code("ENCINO"), CASH, to_centavos(400_000))
    pay_out(stamp, agent_by_code("ENCINO"), cast.TRADED[-1], 1_000)


SCENES = [
    *(on(f"2026-01-{day} 18:30", _sign) for day in range(26, 31)),
    on("2026-02-03 12:00", _order_sweep),
    on("2026-02-03 13:10", _stranger_pays),
    on("2026-02-03 17:00", _charge_fee),
    on("2026-02-04 08:50", _pay_by_mistake),
    on("2026-02-04 09:20", _take_it_back),
    on("2026-02-04 09:35", _ask_back),
    on("2026-02-04 09:40", _unblock),
    on("2026-02-04 10:35", _leave_unanswered),
]
