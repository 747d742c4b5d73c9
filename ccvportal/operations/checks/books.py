from ccvportal.common.audit import chain_faults
from ccvportal.common.triggers import trigger_faults
from ccvportal.ledger.integrity import ledger_faults

CHECKS = [trigger_faults, chain_faults, ledger_faults]
