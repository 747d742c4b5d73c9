from ccvportal.common.audit import chain_faults
from ccvportal.common.triggers import trigger_faults
from ccvportal.ledger.integrity import balance_faults, posting_faults

CHECKS = [trigger_faults, chain_faults, posting_faults, balance_faults]
