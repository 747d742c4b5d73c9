"""An arrival as a receipt that is not stored yet, with its sender found and its faults named."""

from collections.abc import Sequence
from datetime import timedelta

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, MAX_BALANCE
from ccvportal.common.refusals import Refusal
from ccvportal.files.references import Reference, Scheme, references_of
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.market.identifiers import SecurityIndex
from settlement.cycles.advices import require_positive

State = Receipt.State
LONGEST_REFERENCE = 100
# A value date further ahead than this is a slip, and the money would wait for it unseen.
LATEST_VALUE = timedelta(days=366)


def check_arrival(arrival: Arrival) -> None:
    if arrival.fault:
        raise Refusal("unusable_advice", arrival.fault)
    require_positive(arrival.amount)
    if len(arrival.reference) > LONGEST_REFERENCE:
        raise Refusal("bad_reference", _("An advice needs a reference of up to 100 characters."))


def _kept(text: str, length: int) -> str:
    return text.replace("\0", "").strip()[:length]


def _draft(stamp: Stamp, arrival: Arrival, destinations: Destinations) -> Receipt:
    references = arrival.references or references_of((Scheme.SERVICER, arrival.reference))
    reference = arrival.reference or next((value for _scheme, value in references), "")
    return Receipt(
        reference=_kept(reference, LONGEST_REFERENCE) or "NONREF",
        booked_as="unnamed",
        references=[[str(scheme), _kept(value, 140)] for scheme, value in references],
        at=stamp.at,
        sender=_kept(arrival.names[0], 200) if arrival.names else "",
        sender_account=_kept(arrival.sender_account, 60),
        credited_account=_kept(arrival.credited_account, 60),
        purpose=str(arrival.account),
        value_date=arrival.value_date,
        booking_date=arrival.booking_date,
        sent_on=arrival.sent_on,
        duplicate=arrival.duplicate,
        reverses=arrival.reversal,
        fingerprint=arrival.fingerprint[:100],
        detail=_kept(arrival.detail, 2000),
        asset=_kept(arrival.asset, 40),
        amount=arrival.amount if 0 < arrival.amount <= MAX_BALANCE and not arrival.fault else 0,
        agent=destinations.sender(arrival.names, arrival.sender_account),
        account=arrival.account,
        # A credit counts for nobody until it has been routed, as one that waits for its value date does.
        state=State.REVERSAL if arrival.reversal else State.FUTURE,
    )


def drafts_of(
    stamp: Stamp, arrivals: Sequence[Arrival], destinations: Destinations, strict: bool = False
) -> list[Receipt]:
    index, rows = SecurityIndex({arrival.asset for arrival in arrivals} - {CASH}), []
    for arrival in arrivals:
        rows.append(row := _draft(stamp, arrival, destinations))
        try:
            check_arrival(arrival)
            row.asset = CASH if row.asset.upper() == CASH else index.key(row.asset)
            if destinations.is_a_members(row.credited_account, row.asset):
                message = _("It is about %(account)s, which is a member's account and not the CCV's.")
                raise Refusal("not_our_account", message % {"account": row.credited_account})
            if row.value_date and row.value_date > stamp.day + LATEST_VALUE:
                message = _("Its value date, %(day)s, is more than a year ahead.")
                raise Refusal("bad_date", message % {"day": row.value_date})
        except Refusal as refusal:
            if strict:
                raise
            row.state, row.cause = State.UNUSABLE, refusal.message
    return rows


def arrival_in(row: Receipt) -> Arrival:
    """The arrival that a receipt was made from."""
    return Arrival(
        row.reference,
        tuple(filter(None, [row.sender, row.agent.code if row.agent else ""])),
        row.asset,
        row.amount,
        Kind(row.purpose) if row.purpose else "",
        row.detail,
        tuple(Reference(Scheme(scheme), value) for scheme, value in row.references),
        row.sender_account,
        row.credited_account,
        row.value_date,
        row.booking_date,
        row.sent_on,
        row.duplicate,
        row.reverses,
        row.fingerprint,
    )
