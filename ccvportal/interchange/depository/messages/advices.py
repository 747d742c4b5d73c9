"""Handing the credits that messages bring to the receipts, in one shape for both standards."""

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.models import Instruction
from ccvportal.files.camt_entries import Entry
from ccvportal.files.kinds import DESTINATIONS
from ccvportal.files.references import Reference, Scheme
from ccvportal.interchange.depository.arrivals import Arrival, arrival_of
from ccvportal.interchange.depository.messages.figures import asset_keys, same_account
from ccvportal.interchange.formats.values import PESOS, Asset, Confirmation, Credit
from ccvportal.interchange.models import Message
from ccvportal.ledger.accounts import Kind


def fingerprint(message: Message) -> str:
    return f"{message.body_id[:32]}/{message.place}"


def arrival_in(message: Message, credit: Credit | Entry) -> Arrival:
    if isinstance(credit, Entry):
        return arrival_of(credit, message.pk)
    purpose = credit.account.lower()
    return Arrival(
        credit.references[0].value if credit.references else "",
        credit.names,
        asset_keys([credit.asset])[0],
        credit.amount,
        Kind(purpose) if purpose in DESTINATIONS else "",
        credit.detail,
        credit.references,
        credit.sender_account,
        credit.account,
        value_date=credit.day,
        sent_on=credit.sent_on,
        duplicate=credit.possible_duplicate,
        reversal=credit.reversed,
        fingerprint=fingerprint(message),
        message=message.pk,
    )


def debit_in(message: Message, debit: Confirmation) -> Arrival:
    """A debit that names no instruction, which the books may be expecting."""
    return Arrival(
        debit.identity,
        (),
        asset_keys([debit.figures.asset or PESOS])[0],
        debit.figures.amount or 0,
        detail=" ".join(debit.references),
        references=(Reference(Scheme.SERVICER, debit.identity),) if debit.identity else (),
        credited_account=debit.figures.from_account,
        value_date=debit.day,
        fingerprint=f"{fingerprint(message)}/{debit.identity}",
        message=message.pk,
    )


def is_other_leg(stamp: Stamp, row: Instruction, arrival: Arrival) -> bool:
    """Whether a credit is an own transfer arriving. Anybody can write a reference: all must agree."""
    if row.kind not in OWN_KINDS or arrival.reversal or arrival.fault or not 0 < arrival.amount <= row.amount:
        return False
    own = OwnAccounts(stamp.day)
    asset = CASH if arrival.asset == CASH else asset_keys([Asset(names=(arrival.asset,))])[0]
    return (
        asset == row.asset
        and same_account(own, arrival.credited_account, row.account, asset)
        and same_account(own, arrival.sender_account, row.from_account, asset)
    )


def apply_other_leg(stamp: Stamp, row: Instruction, arrival: Arrival) -> bool:
    """The credit of the whole confirms it. A part is left to its debit, or it would count twice."""
    if arrival.amount < row.amount or row.state == Instruction.State.CONFIRMED:
        return False
    return replies.confirm(stamp, row, identity=f"credit {arrival.reference}", note=arrival.reference)
