"""What must hold of a session whatever it is sent. The seeded test and the fuzzer both drive it."""

from ccvportal.interchange.exchanges.session.rules.logon import Refused, read_logon, refusal
from ccvportal.interchange.exchanges.session.rules.wire import MESSAGE_BYTES, Framer, TooLong
from tests.fix.desk import START, Desk
from tests.fix.messages import framed, message

TYPES = ["AE", "AE", "AE", "0", "1 112=x", "2 7={a} 16={b}", "4 123=Y 36={near}", "4 36={near}", "3 45={a}"]
RARE_TYPES = ["5", "A 98=0 108=30", "A 98=0 108=30 141=Y", "D", "*", "j"]
EXTRAS = [
    "",
    "43=Y 122=@-1",
    "43=Y 122=@-1",
    "43=Y 122=@-1",
    "43=Y",
    "97=Y",
    "354={a} 355=a|b",
    "50=x",
    "9={a}",
]


def _step(desk, take, serial):
    choice, near = take(1)[0], max(0, desk.session.next_in + take(1)[0] % 8 - 2)
    a, b, kind, extra = take(4)
    if choice < 8:
        desk.wait(a % 40, listening=b > 64)
    elif choice < 24:
        desk.busy = not desk.busy
    elif choice < 40:
        desk.feed(take(a % 64))
    elif choice < 80:
        # The length and the checksum are right, so that the bytes get past the framing.
        head = message(f"35={TYPES[kind % len(TYPES)].split()[0]} 34={near}", desk.now).split(b"\x01", 2)[2][
            :-7
        ]
        desk.feed(framed((head + take(a % 64)).decode("latin-1") + "|"))
    else:
        types = RARE_TYPES if choice < 84 else TYPES
        name, _space, body = types[kind % len(types)].partition(" ")
        flags = EXTRAS[1 if near < desk.session.next_in and b > 8 else extra % len(EXTRAS)]
        text = f"35={name} 34={near} {flags} {body} {f'571=R{serial}' if name == 'AE' else ''}"
        data = message(text.format(a=a % 12, b=b % 12, near=near + a % 4), desk.now)
        desk.feed(data[:b])
        desk.feed(data[b:])


def drive(data):
    """Read ``data`` as a series of steps. Returns how many reports were booked."""
    desk, place, expected = Desk(), 0, 1

    def take(count):
        nonlocal place
        place += count
        return data[place - count : place].ljust(count, b"\0")

    while place < len(data) and not desk.session.is_over:
        _step(desk, take, place)
        assert len(desk.framer.buffer) <= MESSAGE_BYTES
        for sent in Framer().feed(desk.session.out.take()):
            assert sent, "The CCV wrote a garbled message"
            number = sent.number(34)
            if sent.flag(43):
                assert number < expected
            else:
                assert number == (1 if sent.type == b"A" else expected)
                expected = number + 1
    ours = [name for name in desk.booked if name.encode("latin-1") not in data]
    assert len(ours) == len(set(ours))
    return len(ours)


def frame_and_log_on(data):
    """As a connection's first bytes: cutting them anywhere finds the same messages, and a Logon is judged."""
    for stream in (data, framed("35=A|" + data.decode("latin-1") + "|")):
        whole, framer, cut = Framer(), Framer(), len(stream) * sum(data[:1]) // 256
        try:
            found = [each for each in whole.feed(stream) if each]
            pieces = [each for part in (stream[:cut], stream[cut:]) for each in framer.feed(part) if each]
        except TooLong:
            continue
        assert pieces == found
        for each in found:
            try:
                read_logon(each, ["BMV"], START)
            except Refused as cause:
                assert all(Framer().feed(refusal(each, str(cause), START, 1)))  # noqa: PT017
