"""An advice as it came, in whichever standard."""

from datetime import date
from typing import Literal, NamedTuple

from django.utils.translation import gettext as _

from ccvportal.common.money import CASH
from ccvportal.files.camt_advices import purpose_of
from ccvportal.files.camt_entries import Entry
from ccvportal.files.references import Reference
from ccvportal.ledger.accounts import Kind


class Arrival(NamedTuple):
    """The depository's word that cash or shares came in, or that such a credit is reversed."""

    # The one by which people know it. With no ``references`` it is taken for the depository's own.
    reference: str
    # The sender's: a code, LEI, RFC, BIC or name, most exact first.
    names: tuple[str, ...]
    # CASH, or a security's key, ISIN or ticker; and centavos or shares.
    asset: str
    amount: int
    # The purpose, if the advice says it in words, and what the sender wrote.
    account: Kind | Literal[""] = ""
    detail: str = ""
    references: tuple[Reference, ...] = ()
    # The account that it came from, and the CCV's that was credited, as the depository numbers them.
    sender_account: str = ""
    credited_account: str = ""
    value_date: date | None = None
    booking_date: date | None = None
    # The day on which its message was written.
    sent_on: date | None = None
    # It is marked as a copy or a possible duplicate.
    duplicate: bool = False
    # It takes back the credit that it describes.
    reversal: bool = False
    # A hash of its message or file with its place there, by which the very same one is known again.
    fingerprint: str = ""
    # The id of the kept message that brought it.
    message: int | None = None
    # Why it cannot be used, if its reader already knows.
    fault: str = ""


def arrival_of(entry: Entry, message: int | None = None) -> Arrival:
    units = entry.amount * (100 if entry.asset == CASH else 1)
    # A credit that undoes a debit is the CCV's own payment come back, and nobody's deposit.
    came_back = entry.credit and entry.reversal
    purpose = purpose_of(entry)
    return Arrival(
        entry.reference,
        () if came_back else entry.names,
        entry.asset,
        int(units),
        Kind(purpose) if purpose else "",
        entry.detail,
        entry.references,
        "" if came_back else entry.party_account,
        entry.account,
        entry.value_date,
        entry.booking_date,
        entry.sent_on,
        entry.duplicate,
        entry.reversal and not entry.credit,
        entry.fingerprint,
        message,
        entry.fault or ("" if units == int(units) else _("Give whole centavos or whole shares.")),
    )
