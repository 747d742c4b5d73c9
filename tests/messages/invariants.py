"""What holds of any bytes at all. The fuzzer and the seeded test share it."""

from ccvportal.common.money import MAX_BALANCE
from ccvportal.interchange.formats.incoming import read_file
from ccvportal.interchange.formats.values import Confirmation, Credit, Page, Status


def amounts_in(item):
    if isinstance(item, Page):
        return [*(held for _asset, held in item.balances), *(line.amount for line in item.movements or ())]
    if isinstance(item, Status | Confirmation):
        return [item.figures.amount or 0]
    return [item.amount] if isinstance(item, Credit) else []


def check_reading(content):
    """Nothing is raised, and what is kept reads the same when staff try it again."""
    readings = read_file(content)
    assert readings
    for reading in readings:
        assert bool(reading.fault) != bool(reading.items)
        assert "\0" not in reading.fault + reading.reference + reading.kind
        assert reading.raw in content or content.startswith(b"PK")
        assert all(abs(amount) <= MAX_BALANCE for item in reading.items for amount in amounts_in(item))
        if reading.items and reading.raw != content:
            assert read_file(reading.raw)[reading.place].items == reading.items
    return readings
