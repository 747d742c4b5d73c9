"""Moving the money once the figures of a fail have been corrected."""

from collections.abc import Collection

from ccvportal.agents.models import PositionAccount
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.charges import pay_from, unpaid_charges
from guarantees.calls.restating import RECOVERY, settle_restated
from guarantees.words import Concept
from settlement.positions.for_margin import open_positions
from settlement.positions.funding import needs
from settlement.positions.obligations import netted_obligations

DEADLINES = {Concept.PENALTY: "penalty_deadline_time", Concept.CASH_SETTLEMENT: "overnight_deadline_time"}


def recover_from_settlement_accounts(stamp: Stamp, keys: Collection[str]) -> None:
    """Take back what was overpaid into settlement accounts, as far as their due trades do not need it."""
    for charge in unpaid_charges().filter(key__in=[f"{key}{RECOVERY}" for key in keys]):
        code, served = charge.agent.code, PositionAccount.objects.filter(clearing_agent=charge.agent)
        needed = needs(netted_obligations(list(served.values_list("pk", flat=True))))[code, CASH]
        account = Account(code, Kind.SETTLEMENT)
        pay_from(stamp, [charge], account, max(balance(account) - needed, 0))


def settle_corrected(stamp: Stamp, concept: Concept, keys: Collection[str]) -> None:
    """Collect and pay the differences. Nobody expected them, so a call is for the next business day."""
    due_at = parameters_on(business_calendar().add(stamp.day, 1)).instant(DEADLINES[concept])
    settle_restated(stamp, concept, keys, open_positions(), due_at)
