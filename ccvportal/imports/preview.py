"""What a file would do. The preview is the real load, rolled back; or of prices, the load's own check."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import compress
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import rehearsal
from ccvportal.common.models import Installation
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.files.kinds import KINDS
from ccvportal.files.sheet import Options, Sheet
from ccvportal.files.values import DATE
from ccvportal.files.writing import clean_rows, readable
from ccvportal.imports.adjustments import as_traded
from ccvportal.imports.jumps import Jump, common_factors, jumps_in, rewrites_prices
from ccvportal.imports.loading import load, loading
from ccvportal.imports.margin_effect import Effect, effect_on_margin
from ccvportal.imports.price_rows import check_prices, counts_of
from ccvportal.imports.rows import Rows
from ccvportal.market.bar_tables import store_changes
from ccvportal.market.identifiers import SecurityIndex

SAMPLE_ENDS = 5
# A second person should see all that is being approved.
GUARDED_SAMPLE_ENDS = 250
JUMPS_SHOWN = 100
# Files of these kinds create money, members or rules, which otherwise take two people.
GUARDED_KINDS = {"accounts", "agents", "sponsorships", "parameters", "balances", "advices"}
# And these columns change what is required of agents, or what their collateral counts for.
GUARDED_COLUMNS = ("haircut", "issuer", "group")
# For the kinds that bring in money: the column that says whose it is, and the one that says how much.
CREDITS = {"balances": ("owner", "balance"), "advices": ("sender", "amount")}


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
    # It puts money in the books, so it takes two people even during the first set-up.
    opens_balances: bool = False
    # It changes a stored price beyond the threshold, and this is what that does to margin.
    rewrites_prices: bool = False
    margin: list[Effect] = field(default_factory=list)
    # The centavos in a file of balances or advices, and the name on its rows if they all have the same.
    cash: int | None = None
    holder: str = ""

    def readable_sample(self, kind: str) -> list[dict[str, Any]]:
        """Each record of the sample with its row, and its cells for a screen under their columns' names."""
        columns = KINDS[kind].having(self.columns).columns
        return [
            {"row": each["row"]}
            | {one.name: readable(one, cell) for one, cell in zip(columns, each["cells"], strict=True)}
            for each in self.sample
        ]

    @property
    def needs_second_person(self) -> bool:
        return (self.guarded or self.rewrites_prices) and Installation.current().started_on is not None

    def asks_more_than(self, confirmed: "Findings") -> bool:
        """Whether it has an implausible figure that the person who confirmed the other did not see."""
        unseen = self.jump_count > confirmed.jump_count or any(
            jump not in confirmed.jumps for jump in self.jumps
        )
        return unseen or (self.rewrites_prices and not confirmed.rewrites_prices)


def describe(kind: str, sheet: Sheet) -> Findings:
    """What the reader understood, whether or not it can be stored."""
    places = range(len(sheet))
    guarded = kind in GUARDED_KINDS or any(
        cell is not None for name in GUARDED_COLUMNS for cell in sheet.columns.get(name, ())
    )
    count = GUARDED_SAMPLE_ENDS if guarded else SAMPLE_ENDS
    ends = sheet.take(sorted({*places[:count], *places[-count:]}))
    sample = [
        {"row": row, "cells": list(cells)}
        for row, cells in zip(ends.row_numbers, clean_rows(kind, ends), strict=True)
    ]
    names = KINDS[kind].printed(sheet.columns).names
    days: set[date] = set()
    for column in KINDS[kind].columns:
        if column.type is DATE:
            days.update(filter(None, sheet.columns.get(column.name, ())))
    first, last = (str(min(days)), str(max(days))) if days else ("", "")
    findings = Findings(len(sheet), sheet.layout, first, last, list(sheet.warnings), names, sample)
    findings.guarded, findings.opens_balances = guarded, kind == "balances"
    if kind in CREDITS:
        holders, figures = (sheet.columns[name] for name in CREDITS[kind])
        in_cash = ((asset or CASH).upper() == CASH for asset in sheet.columns["asset"])
        findings.cash = int(sum(compress(figures, in_cash)) * 100)
        findings.holder = (holders[0] or "") if len(set(holders)) == 1 else ""
    return findings


def to_store(kind: str, sheet: Sheet, today: date, options: Options) -> Sheet:
    """A file's records in the form in which they are kept."""
    return as_traded(sheet, today, options.basis) if kind == "prices" else sheet


def with_jumps(findings: Findings, kind: str, jumps: Sequence[Jump]) -> Findings:
    findings.jump_count, findings.rewrites_prices = len(jumps), rewrites_prices(kind, jumps)
    findings.jumps = [
        {"series": jump.series, "date": str(jump.date), "before": jump.before, "after": jump.after}
        for jump in jumps[:JUMPS_SHOWN]
    ]
    return findings


def rehearse(stamp: Stamp, kind: str, sheet: Sheet, jumps: Sequence[Jump] | None = None) -> Findings:
    """Find what a sheet would do. It raises what the load would. Give its ``jumps`` if they are known."""
    with loading(kind, sheet) if kind == "prices" else nullcontext():
        return _findings(stamp, kind, sheet, jumps)


def _findings(stamp: Stamp, kind: str, sheet: Sheet, jumps: Sequence[Jump] | None) -> Findings:
    if kind == "prices":
        changes = check_prices(stamp, Rows(sheet))
        loaded = counts_of(changes)
    else:
        with rehearsal():
            loaded = load(stamp, kind, sheet)
    findings, jumps = describe(kind, sheet), jumps_in(kind, sheet, stamp.day) if jumps is None else jumps
    findings.new, findings.changed, findings.unchanged = loaded.new, loaded.changed, loaded.unchanged
    if kind in ("prices", "trades"):
        index, place = SecurityIndex(), KINDS[kind].names.index("security")
        for record in findings.sample:
            with suppress(Refusal):  # A cancellation names none, and a report may go by its ISIN.
                record["cells"][place] = index.key(record["cells"][place])
    if with_jumps(findings, kind, jumps).rewrites_prices:
        cause = _(
            "The stored prices of %(security)s are %(factor)s times those in the file, day after day. If the "
            "file is adjusted for a split, record the split first and check the file again."
        )
        findings.warnings += [
            cause % {"security": key, "factor": f"{float(factor):.3g}"}
            for key, factor in common_factors(jumps).items()
        ]
        findings.margin = effect_on_margin(stamp, lambda: store_changes(stamp, changes))
    return findings
