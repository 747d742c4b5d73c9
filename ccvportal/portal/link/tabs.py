"""The link's pages, as tabs."""

TABS = [
    "depository-link",
    "instructions",
    "suspense",
    "receipts",
    "expectations",
    "reversed-credits",
    "breaks",
    "depository-statements",
    "certificates",
]
