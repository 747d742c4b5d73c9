"""What a file would do. The preview is the real load, rolled back."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import rehearsal
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.files.kinds import KINDS
from ccvportal.files.sheet import Sheet
from ccvportal.files.values import DATE
from ccvportal.files.writing import clean_rows
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.jumps import jumps_in
from ccvportal.imports.loading import load

SAMPLE_ENDS = 5
# A second person should see all that is being approved.
GUARDED_SAMPLE_ENDS = 250
JUMPS_SHOWN = 100
# Files of these kinds create money, members or rules, which otherwise take two people.
GUARDED_KINDS = {"agents", "sponsorships", "parameters", "balances", "advices"}


@dataclass
class Findings:
    """What checking a file found. It has plain values only, since an upload keeps it as JSON."""

    records: int = 0
    layout: str = ""
    first_day: str = ""
    last_day: str = ""
    warnings: list[str] = field(default_factory=list)
    # The first and last records as understood, each with its row in the file.
    columns: list[str] = field(default_factory=list)
    sample: list[dict[str, Any]] = field(default_factory=list)
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    jump_count: int = 0
    jumps: list[dict[str, Any]] = field(default_factory=list)
    guarded: bool = False

    @property
    def needs_second_person(self) -> bool:
        return self.guarded and Installation.current().started_on is not None


def describe(kind: str, sheet: Sheet) -> Findings:
    """What the reader understood, whether or not it can be stored."""
    places = range(len(sheet))
    guarded = kind in GUARDED_KINDS or any(cut is not None for cut in sheet.columns.get("haircut", ()))
    count = GUARDED_SAMPLE_ENDS if guarded else SAMPLE_ENDS
    ends = sheet.take(sorted({*places[:count], *places[-count:]}))
    sample = [
        {"row": row, "cells": list(cells)}
        for row, cells in zip(ends.row_numbers, clean_rows(kind, ends), strict=True)
    ]
    names = KINDS[kind].having(sheet.columns).names
    days: set[date] = set()
    for column in KINDS[kind].columns:
        if column.type is DATE:
            days.update(sheet.columns[column.name])
    first, last = (str(min(days)), str(max(days))) if days else ("", "")
    return Findings(
        len(sheet), sheet.layout, first, last, list(sheet.warnings), names, sample, guarded=guarded
    )


def rehearse(stamp: Stamp, kind: str, sheet: Sheet) -> Findings:
    """Load a sheet and roll it back, to find what it would do. It raises what the load would."""
    with rehearsal():
        loaded = load(stamp, kind, sheet)
    findings, jumps = describe(kind, sheet), jumps_in(kind, sheet, stamp.day)
    findings.new, findings.changed, findings.unchanged = loaded.new, loaded.changed, loaded.unchanged
    if kind in ("prices", "trades"):
        index, place = SecurityIndex(), KINDS[kind].names.index("security")
        for record in findings.sample:
            with suppress(Refusal):  # A cancellation names none, and a report may go by its ISIN.
                record["cells"][place] = index.key(record["cells"][place])
    findings.jump_count = len(jumps)
    findings.jumps = [
        {"series": jump.series, "date": str(jump.date), "before": jump.before, "after": jump.after}
        for jump in jumps[:JUMPS_SHOWN]
    ]
    return findings
