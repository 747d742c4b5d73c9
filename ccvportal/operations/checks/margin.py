from guarantees.collateral.checks import charge_faults, snapshot_faults, withdrawal_faults

CHECKS = [withdrawal_faults, charge_faults, snapshot_faults]
