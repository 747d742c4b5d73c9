"""Registered accounts: the members' and the CCV's own, at the depository and the bank (303 to 306, 353)."""
