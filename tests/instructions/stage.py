"""A market whose books wait for the depository."""

from ccvportal.common.money import CASH, to_centavos
from ccvportal.custody.instructions.words import Kind
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.custody.models import DepositoryAccounts, Instruction
from ccvportal.ledger.accounts import CAPITAL
from settlement.cycles.pay_outs import pay_out
from tests import builders
from tests.small_market import Market


def register(made, code):
    """ALFA's cash account is ALFA-C, and that of its securities ALFA-V."""
    DepositoryAccounts.objects.create(
        agent=made[code],
        cash_account=f"{code}-C",
        securities_account=f"{code}-V",
        starts_on=builders.LONG_AGO,
        notified_at=made.stamp.at,
    )


def linked_market(**parameters):
    """Monday at 07:00. ALFA and BETA have registered their accounts."""
    made = Market("ALFA", "BETA", mode="demo", **{"depository_link": "confirmed", **parameters})
    for code in ("ALFA", "BETA"):
        register(made, code)
    return made


def latest(kind):
    return Instruction.objects.filter(kind=kind).latest("id")


def paid_out(made, code, amount, asset=CASH):
    """Pesos or shares."""
    pay_out(made.stamp, made[code], asset, to_centavos(amount) if asset == CASH else amount)
    return latest(Kind.PAY_OUT)


def costs_paid(made, pesos):
    builders.credit("CCV", "capital", pesos)
    send_out(made.stamp, "procedure_costs_paid", [Outflow(Kind.COSTS, CAPITAL, to_centavos(pesos))])
    return latest(Kind.COSTS)
