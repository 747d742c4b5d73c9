"""The first message of a connection: whom it claims to be, and on what terms."""

from collections.abc import Collection
from dataclasses import dataclass, field

from ccvportal.interchange.exchanges.session.rules.faults import LOGON, LOGOUT, fault_of, sent_at
from ccvportal.interchange.exchanges.session.rules.wire import (
    FIX_44,
    FIXT_11,
    Message,
    Values,
    body_of,
    frame,
    timestamp,
)

OUR_NAME = b"CCV"
FIX_50_SP2 = b"9"
# ApplVerID, from FIX 4.4 to FIX Latest, by its code or as some engines spell it.
APPLICATION_VERSIONS = (b"6", b"7", b"8", b"9", b"10", b"FIX.4.4", b"FIX.5.0", b"FIX.5.0SP1", b"FIX.5.0SP2")


class Refused(Exception):
    """A Logon is refused, for a reason that its sender may be told."""


@dataclass(frozen=True)
class Logon:
    """``sender`` and ``target`` are spelt as they came, which is how the exchange expects them back."""

    exchange: str
    version: bytes
    sender: bytes
    target: bytes
    number: int
    heartbeat: int
    reset: bool
    expects: int | None
    application: bytes
    password: str = field(repr=False)


def read_logon(message: Message, exchanges: Collection[str], now: float) -> Logon:
    sender, target, number = message.get(49), message.get(56), message.number(34)
    if message.type != LOGON:
        raise Refused("The first message must be a Logon")
    if message.version not in (FIX_44, FIXT_11):
        raise Refused("BeginString must be FIX.4.4 or FIXT.1.1")
    if fault := fault_of(message):
        raise Refused(f"{fault.reason.text} ({fault.tag})")
    if (exchange := sender.upper().decode("latin-1")) not in exchanges or target.upper() != OUR_NAME:
        raise Refused(f"SenderCompID must be {' or '.join(exchanges)}, and TargetCompID CCV")
    if sent_at(message, now, now) is None:
        raise Refused("SendingTime accuracy problem")
    if message.number(98) != 0:
        raise Refused("EncryptMethod must be 0")
    if not number or (message.flag(141) and number != 1):
        raise Refused("MsgSeqNum must be 1 with ResetSeqNumFlag, and otherwise 1 or more")
    application = (message.get(1137) or FIX_50_SP2) if message.version == FIXT_11 else b""
    if application and application not in APPLICATION_VERSIONS:
        raise Refused("DefaultApplVerID must be that of FIX 4.4 or later")
    return Logon(
        exchange=exchange,
        version=message.version,
        sender=sender,
        target=target,
        number=number,
        heartbeat=message.number(108) or 0,
        reset=message.flag(141),
        expects=message.number(789) or None,
        application=application,
        password=message.get(554).decode("latin-1").strip(),
    )


def too_low(expected: int, received: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {received}"


def numbering_fault(logon: Logon, next_in: int, next_out: int) -> str | None:
    """Why this Logon cannot continue the session that has these numbers."""
    if logon.reset:
        next_in = next_out = 1
    if logon.number < next_in:
        return too_low(next_in, logon.number)
    # With a reset, some engines already count the Logon that they await.
    if logon.expects and logon.expects > next_out + logon.reset:
        return f"NextExpectedMsgSeqNum too high, expecting at most {next_out} but received {logon.expects}"
    return None


def refusal(message: Message, text: str, now: float, number: int | None = None) -> bytes:
    """The Logout that tells why a Logon is refused, or nothing.

    An engine counts any Logout as a message received, and would then find our real numbers too low. So one
    goes only to a sender that resets its numbers at each logon, or whose ``number`` is astray already.
    """
    if number is None and not (message.type == LOGON and message.flag(141)):
        return b""
    if message.version not in (FIX_44, FIXT_11) or not message.get(49):
        return b""
    header: Values = [
        (35, LOGOUT),
        (34, number or 1),
        (49, OUR_NAME),
        (52, timestamp(now)),
        (56, message.get(49)[:64]),
    ]
    return frame(message.version, body_of([*header, (58, text)]))
