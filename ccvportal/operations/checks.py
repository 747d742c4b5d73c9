"""What ``ccv verify`` checks, in order. Each check lives in its subject, and yields what is broken."""

from ccvportal.common.audit import chain_faults
from ccvportal.common.lock import snapshot
from ccvportal.common.triggers import trigger_faults
from ccvportal.custody.expectations.checks import expectation_faults
from ccvportal.custody.instructions.checks import instruction_faults
from ccvportal.custody.locations.checks import location_faults
from ccvportal.discipline.cases.seals import seal_faults
from ccvportal.ledger.integrity import balance_faults, posting_faults
from guarantees.calls.checks import charge_faults
from guarantees.clearing_fund.checks import default_faults, draw_faults, share_advance_faults
from guarantees.collateral.checks import withdrawal_faults
from guarantees.margin.checks import snapshot_faults
from settlement.corporate_actions.checks import entitlement_faults, split_faults
from settlement.cycles.checks import batch_faults, pool_faults, run_faults, share_faults
from settlement.fails.checks import cash_settlement_faults, loan_faults, penalty_faults
from settlement.trades.columns import block_faults

CHECKS = (
    *(trigger_faults, chain_faults, seal_faults, posting_faults, balance_faults),
    *(share_faults, pool_faults, run_faults, batch_faults, block_faults),
    *(entitlement_faults, split_faults),
    *(draw_faults, default_faults, share_advance_faults),
    *(penalty_faults, cash_settlement_faults, loan_faults),
    location_faults,
    *(instruction_faults, withdrawal_faults, charge_faults, snapshot_faults),
    expectation_faults,
)


def faults() -> list[str]:
    with snapshot():
        return [fault for check in CHECKS for fault in check()]
