"""The exchange's messages, written without the product's encoder, and the CCV's, read by simplefix."""

from datetime import UTC, datetime

import simplefix

HEADER = ("35", "34", "49", "52", "56")


def clock_text(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def framed(body, version="FIX.4.4", longer=0, checksum=None):
    """``body`` has | for the separator."""
    body = body.replace("|", "\x01").encode("latin-1")
    message = b"8=%b\x019=%d\x01%b" % (version.encode(), len(body) + longer, body)
    return message + b"10=%03d\x01" % (sum(message) % 256 if checksum is None else checksum)


def message(text, now, sender="BMV", version="FIX.4.4"):
    """From "35=0 34=2", with the rest of the header filled in. A value of - leaves the field out.

    "@-5" is five seconds ago. 8 is the version, 9 is added to the length, and 10 is the checksum.
    """
    header, rest, framing = {"35": "", "34": "-", "49": sender, "52": "@0", "56": "CCV"}, [], {}
    for tag, _equals, value in (field.partition("=") for field in text.split()):
        if tag in ("8", "9", "10"):
            framing[tag] = value
        elif tag in HEADER and not rest:
            header[tag] = value
        else:
            rest.append((tag, value))
    fields = [
        f"{tag}={clock_text(now + float(value[1:])) if value.startswith('@') else value}|"
        for tag, value in [*header.items(), *rest]
        if value != "-"
    ]
    checksum = int(framing["10"]) if "10" in framing else None
    return framed("".join(fields), framing.get("8", version), int(framing.get("9", 0)), checksum)


def parsed(parser, data):
    """The messages that these bytes complete, each as a dict. Their lengths and checksums are proved."""
    parser.append_buffer(data)
    found = []
    while each := parser.get_message():
        assert each.encode(raw=True) == each.encode()
        found.append({int(tag): value.decode("latin-1") for tag, value in each.pairs})
    return found


def new_parser():
    return simplefix.FixParser()


def fields_of(text):
    return {int(tag): value for tag, _equals, value in (field.partition("=") for field in text.split())}


def matches(got, text):
    return all(got.get(tag, "-") == value for tag, value in fields_of(text).items())


def report(folio, more="", security="1_ACME_A"):
    """The body of ALFA's sale to BETA of 100 shares at 10.00, on Monday at 09:00."""
    sides = "552=2 54=2 37=1 453=1 448=ALFA 447=D 452=1 54=1 37=2 453=1 448=BETA 447=D 452=1"
    return f"571={folio} {more} 570=N 55={security} 32=100 31=10 75=20250303 60=20250303-15:00:00 {sides}"
