"""The link's pages, as tabs."""

TABS = [
    "depository-link",
    "suspense",
    "receipts",
    "expectations",
    "reversed-credits",
    "breaks",
    "depository-statements",
    "certificates",
]
