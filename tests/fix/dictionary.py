"""A data dictionary for QuickFIX with just the messages of a trade feed. Debian's package ships none.

CCV_TEST_FIX_DICTIONARIES may name a folder with QuickFIX's own, which are then used instead.
"""

import os
from pathlib import Path

# A * marks what is required. A tuple is a repeating group: its count, and then its members.
HEADER = ["8*", "9*", "35*", "34*", "49*", "52*", "56*", "43", "97", "122", "1128"]
ADMIN = {
    "0": ["112"],
    "1": ["112*"],
    "2": ["7*", "16*"],
    "3": ["45*", "58", "371", "372", "373"],
    "4": ["36*", "123"],
    "5": ["58"],
    "A": ["98*", "108*", "141", "554", "789", "1137"],
}
APPLICATION = {
    "AE": ["571*", "570", "55", "32", "31", "75", "60", ("552", "54", "37", ("453", "448", "447", "452"))],
    "AR": ["571*", "150*", "55*", "487", "939", "751", "880", "17", "58"],
}


def _xml(members, tags):
    parts = []
    for member in members:
        first = member if isinstance(member, str) else member[0]
        tags.add(tag := first.rstrip("*"))
        attributes = f'name="T{tag}" required="{"Y" if first.endswith("*") else "N"}"'
        group = not isinstance(member, str) and f"<group {attributes}>{_xml(member[1:], tags)}</group>"
        parts.append(group or f"<field {attributes}/>")
    return "".join(parts)


def dictionary(name, folder):
    """The path of FIX44, FIXT11 or FIX50SP2."""
    if own := os.environ.get("CCV_TEST_FIX_DICTIONARIES"):
        return Path(own) / f"{name}.xml"
    family, major, minor, kinds = {
        "FIX44": ("FIX", 4, 4, ADMIN | APPLICATION),
        "FIXT11": ("FIXT", 1, 1, ADMIN),
        "FIX50SP2": ("FIX", 5, 0, APPLICATION),
    }[name]
    tags = set()
    frame = f"<header>{_xml(HEADER, tags)}</header><trailer>{_xml(['10*'], tags)}</trailer>"
    bodies = "".join(
        f'<message name="M{kind}" msgtype="{kind}">{_xml(kinds[kind], tags)}</message>' for kind in kinds
    )
    fields = "".join(f'<field number="{tag}" name="T{tag}" type="STRING"/>' for tag in tags)
    (path := folder / f"{name}.xml").write_text(
        f'<fix type="{family}" major="{major}" minor="{minor}">{frame}'
        f"<messages>{bodies}</messages><fields>{fields}</fields></fix>"
    )
    return path
