"""What an instruction is for, where it is, and what can happen to it."""

from ccvportal.common.words import Word, pgettext_noop


class Kind(Word):
    PAY_OUT = "pay_out", pgettext_noop("instruction", "Pay-out")
    STANDING_ORDER = "standing_order", pgettext_noop("instruction", "Standing order")
    SWEEP = "sweep", pgettext_noop("instruction", "Sweep")
    WITHDRAWAL = "withdrawal", pgettext_noop("instruction", "Withdrawal")
    EARLY_DELIVERY = "early_delivery_return", pgettext_noop("instruction", "Early delivery returned")
    LOAN_RETURN = "loan_return", pgettext_noop("instruction", "Shares returned to a lender")
    CLOSE_OUT = "close_out", pgettext_noop("instruction", "To a default's broker")
    COLLATERAL_SALE = "collateral_sale", pgettext_noop("instruction", "Collateral sold")
    MATURITY = "maturity", pgettext_noop("instruction", "Collateral matured")
    SUSPENSE_RETURN = "suspense_return", pgettext_noop("instruction", "Suspense returned")
    REFUND = "refund", pgettext_noop("instruction", "Refund")
    COSTS = "costs", pgettext_noop("instruction", "Costs of a procedure")
    CORPORATE_ACTION = "corporate_action", pgettext_noop("instruction", "Dividend given back")
    OWN_TRANSFER = "own_transfer", pgettext_noop("instruction", "Between the CCV's accounts")
    BANK_TRANSFER = "bank_transfer", pgettext_noop("instruction", "To or from the CCV's bank")


# Nothing leaves the CCV, so these post nothing.
OWN_KINDS = (Kind.OWN_TRANSFER, Kind.BANK_TRANSFER)
# The owner's own cash or shares, which can simply go back. Any other kind pays something that stays owed.
RETURNING_KINDS = (Kind.PAY_OUT, Kind.STANDING_ORDER, Kind.SWEEP, Kind.WITHDRAWAL, Kind.EARLY_DELIVERY)
# These go to their agent's registered account (article 304).
TO_AGENT_KINDS = (*RETURNING_KINDS, Kind.LOAN_RETURN, Kind.REFUND)
# The depository deals with the issuer itself, so these need nobody's number. For the rest, staff give one.
ISSUER, TO_ISSUER_KINDS = "ISSUER", (Kind.MATURITY, Kind.CORPORATE_ACTION)
# The identity of the confirmation by which staff record a payment made by other means (article 414).
ANOTHER_WAY = "paid another way"


class State(Word):
    QUEUED = "queued", pgettext_noop("instruction", "Queued")
    SENT = "sent", pgettext_noop("instruction", "Sent")
    ACCEPTED = "accepted", pgettext_noop("instruction", "Accepted")
    CONFIRMED = "confirmed", pgettext_noop("instruction", "Confirmed")
    REJECTED = "rejected", pgettext_noop("instruction", "Rejected")
    CANCELLED = "cancelled", pgettext_noop("instruction", "Cancelled")


OPEN = (State.QUEUED, State.SENT, State.ACCEPTED)


class Happening(Word):
    ADDRESSED = "addressed", pgettext_noop("instruction", "Given its account")
    RESEND = "resend", pgettext_noop("instruction", "To be sent again")
    ACCEPTED = "accepted", pgettext_noop("instruction", "Accepted")
    CONFIRMED = "confirmed", pgettext_noop("instruction", "Confirmed")
    REJECTED = "rejected", pgettext_noop("instruction", "Rejected")
    CANCELLED = "cancelled", pgettext_noop("instruction", "Cancelled")
    OVERDUE = "overdue", pgettext_noop("instruction", "Flagged as overdue")
    RESTATED = "restated", pgettext_noop("instruction", "Restated by a split")
    REPLACED = "replaced", pgettext_noop("instruction", "Instructed anew")
    CONTESTED = "contested", pgettext_noop("instruction", "Confirmed after it had come back")
    CHARGED = "charged", pgettext_noop("instruction", "Booked as paid after all")
    DISMISSED = "dismissed", pgettext_noop("instruction", "Found not to have been paid")


RETURNS = (Happening.REJECTED, Happening.CANCELLED)
