"""Saving plain CSV again as Excel would, in Mexico and in Spain."""

import csv
import io
import re
import struct
from datetime import datetime, time

import xlsxwriter

NUMBER = re.compile(r"-?\d+(\.\d+)?")
MOMENT = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?")
CLOCK = re.compile(r"\d\d:\d\d:\d\d")


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def _clock(hour, twelve):
    if twelve:
        return f"{(hour.hour - 1) % 12 + 1}:{hour:%M:%S} {'a' if hour.hour < 12 else 'p'}. m."
    return f"{hour.hour}:{hour:%M:%S}".removesuffix(":00")


def _shown(cell, decimal, grouped, twelve):
    if MOMENT.fullmatch(cell):
        at = datetime.fromisoformat(cell)
        return f"{at.day}/{at.month:02}/{at.year}" + (f" {_clock(at.time(), twelve)}" if " " in cell else "")
    if CLOCK.fullmatch(cell):
        return _clock(time.fromisoformat(cell), twelve)
    if NUMBER.fullmatch(cell):
        text = f"{float(cell):{',' if grouped else ''}.15g}"
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text
    return cell


def as_csv(text, delimiter, decimal, *, grouped=False, twelve=False, encoding="cp1252", first_line=""):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter)
    header, *rows = rows_of(text)
    writer.writerow(header)
    for row in rows:
        cells = zip(header, row, strict=True)
        writer.writerow(
            cell if name == "reference" else _shown(cell, decimal, grouped, twelve) for name, cell in cells
        )
    return (first_line + file.getvalue()).encode(encoding)


def as_workbook(*texts):
    """A sheet for each text, with real date, time and number cells."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        day, clock = (
            book.add_format({"num_format": "dd/mm/yyyy hh:mm"}),
            book.add_format({"num_format": "h:mm:ss"}),
        )
        for text in texts:
            sheet = book.add_worksheet()
            for down, row in enumerate(rows_of(text)):
                for across, cell in enumerate(row):
                    if MOMENT.fullmatch(cell):
                        sheet.write_datetime(down, across, datetime.fromisoformat(cell), day)
                    elif CLOCK.fullmatch(cell):
                        sheet.write_datetime(down, across, time.fromisoformat(cell), clock)
                    elif NUMBER.fullmatch(cell):
                        sheet.write_number(down, across, float(cell))
                    elif cell:
                        sheet.write_string(down, across, cell)
    return file.getvalue()


def as_old_workbook(text):
    """Excel 97's BIFF8 records, in the smallest compound file that holds them. Dates are serial numbers."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(part):
        return record(0x809, struct.pack("<HH12x", 0x600, part))

    def globals_before(sheet_at):
        styles = [record(0xE0, struct.pack("<HH16x", 0, shown_as)) for shown_as in (0, 22, 21, 10)]
        sheet = record(0x85, struct.pack("<IHBB", sheet_at, 0, 5, 0) + b"Hoja1")
        return b"".join([opening(5), record(0x42, struct.pack("<H", 1200)), *styles, sheet, record(0xA)])

    def cell_at(down, across, cell):
        if MOMENT.fullmatch(cell) or CLOCK.fullmatch(cell):
            style, moment = (1, cell) if MOMENT.fullmatch(cell) else (2, f"1899-12-30 {cell}")
            days = (
                datetime.fromisoformat(moment) - datetime.fromisoformat("1899-12-30")
            ).total_seconds() / 86400
            return record(0x203, struct.pack("<HHHd", down, across, style, days))
        if cell.endswith("%"):
            return record(0x203, struct.pack("<HHHd", down, across, 3, float(cell[:-1]) / 100))
        if NUMBER.fullmatch(cell):
            return record(0x203, struct.pack("<HHHd", down, across, 0, float(cell)))
        return record(0x204, struct.pack("<HHHHB", down, across, 0, len(cell), 1) + cell.encode("utf-16-le"))

    rows = enumerate(rows_of(text))
    cells = [cell_at(down, across, cell) for down, row in rows for across, cell in enumerate(row) if cell]
    return _compound_file(
        b"".join([globals_before(len(globals_before(0))), opening(0x10), *cells, record(0xA)])
    )


def _compound_file(stream):
    """Sector 0 is the allocation table, sector 1 the directory, and the rest the stream."""
    free, end, table_sector = -1, -2, -3
    sectors = max(8, -(-len(stream) // 512))  # A stream under 4,096 bytes would need a second table.

    def entry(name, kind, child, start, size):
        fields = (name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, child, start, size)
        return struct.pack("<64sHBB3i36xiQ", *fields)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10i", 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    table = struct.pack(f"<{sectors + 2}i", table_sector, end, *range(3, sectors + 2), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, sectors * 512)
    parts = [header.ljust(512, b"\xff"), table.ljust(512, b"\xff"), directory.ljust(512, b"\0")]
    return b"".join([*parts, stream.ljust(sectors * 512, b"\0")])


# By name: the file's ending, and how it is saved.
WAYS = {
    "mexico": (".csv", lambda text: as_csv(text, ",", ".")),
    "mexico-formatted": (".csv", lambda text: as_csv(text, ",", ".", grouped=True, twelve=True)),
    "spain": (".csv", lambda text: as_csv(text, ";", ",")),
    "spain-formatted": (".csv", lambda text: as_csv(text, ";", ",", grouped=True, first_line="sep=;\r\n")),
    "unicode-text": (".csv", lambda text: as_csv(text, "\t", ",", encoding="utf-16")),
    "workbook": (".xlsx", as_workbook),
}
