"""Saving plain CSV again as Excel would, in Mexico and in Spain."""

import csv
import io
import re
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


# By name: the file's ending, and how it is saved.
WAYS = {
    "mexico": (".csv", lambda text: as_csv(text, ",", ".")),
    "mexico-formatted": (".csv", lambda text: as_csv(text, ",", ".", grouped=True, twelve=True)),
    "spain": (".csv", lambda text: as_csv(text, ";", ",")),
    "spain-formatted": (".csv", lambda text: as_csv(text, ";", ",", grouped=True, first_line="sep=;\r\n")),
    "unicode-text": (".csv", lambda text: as_csv(text, "\t", ",", encoding="utf-16")),
    "workbook": (".xlsx", as_workbook),
}
