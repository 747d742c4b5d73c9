"""The link's pages, as tabs. More than six would not fit in one row."""

TABS = ["depository-link", "instructions", "suspense", "expectations", "reversed-credits", "breaks"]
RECONCILIATION_TABS = ["depository-link", "breaks", "depository-statements", "certificates"]
