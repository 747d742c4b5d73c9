from settlement.cycles.checks import batch_faults, pool_faults, run_faults, share_faults

CHECKS = [share_faults, pool_faults, run_faults, batch_faults]
