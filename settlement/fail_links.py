"""The portal's pages that notices about fails point to."""

FAILS = "/fails/"
PENALTIES = "/fails/penalties/"
CASH_SETTLEMENTS = "/fails/cash-settlements/"
LOANS = "/fails/loans/"
