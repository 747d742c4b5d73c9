"""Undoing a publisher's adjustment for splits. Prices are stored as traded, and adjusted when used."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common.money import rounded
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.sheet import ADJUSTED, AS_TRADED, Sheet
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Bar
from ccvportal.market.prices import splits_until
from ccvportal.market.rules import PastSplit, Prices, shares_after, splits_applied

# Their closes are adjusted for every split up to the day of the download.
ADJUSTING_PUBLISHERS = {"Yahoo Finance", "yfinance", "Investing.com"}
# A publisher may round an adjusted price to centavos: by up to this many millionths.
ROUNDING = 5_000


def as_traded(sheet: Sheet, today: date, basis: str = "") -> Sheet:
    """A sheet of prices with any adjustment for recorded splits undone, and a warning that says so."""
    recorded = splits_until(today)
    if not recorded or basis == AS_TRADED:
        return sheet
    index, columns = SecurityIndex(), {name: list(cells) for name, cells in sheet.columns.items()}
    sheet = replace(sheet, columns=columns, warnings=list(sheet.warnings))
    keys: dict[str, str] = {}
    for name in set(sheet.columns["security"]):
        with suppress(Refusal):  # The loader names an unknown security, with its rows.
            keys[name] = index.key(name)
    places = defaultdict(list)
    for place, name in enumerate(sheet.columns["security"]):
        if name in keys and index.ids[keys[name]] in recorded:
            places[keys[name]].append(place)
    for key, its_places in places.items():
        first = min(sheet.columns["date"][place] for place in its_places)
        splits = sorted(
            PastSplit(split.effective_on, Fraction(split.new, split.old))
            for split in recorded[index.ids[key]]
            if split.effective_on > first
        )
        if splits:
            _undo(sheet, key, its_places, splits, basis)
    return sheet


def _undo(sheet: Sheet, key: str, places: list[int], splits: list[PastSplit], basis: str) -> None:
    days = sheet.columns["date"]
    bars = Bar.objects.filter(security__key=key).values_list("date", *Prices._fields)
    stored = {day: Prices(*figures) for day, *figures in bars}
    given = {days[place]: sheet.columns["close"][place] for place in places}
    published = sheet.layout in ADJUSTING_PUBLISHERS
    # The download came after the file's last day.
    surely = sum(split.effective_on <= max(given) for split in splits) if published else 0
    closes = {day: bar.close for day, bar in stored.items()}
    applied = len(splits) if basis == ADJUSTED else splits_applied(given, closes, splits, surely)
    values = {"security": key, "day": splits[min(surely, len(splits) - 1)].effective_on}
    if applied is None and published:
        cause = _(
            "Nothing shows whether the prices of %(security)s are adjusted for its split of %(day)s. They "
            "are if the file was downloaded after it. Say which (--basis adjusted or --basis as_traded)."
        )
        raise BadRows(sheet.name, [Problem(None, "", cause % values)])
    if not applied:
        return
    undone = [place for place in places if shares_after(splits[:applied], days[place]) != 1]
    for place in undone:
        shares = shares_after(splits[:applied], days[place])
        if "volume" in sheet.columns:
            # Publishers differ on whether they adjust it too.
            sheet.columns["volume"][place] = None
        for name in Prices._fields:
            price = max(1, rounded(sheet.columns[name][place] * shares))
            known = getattr(stored.get(days[place]), name, None)
            is_same = known is not None and abs(price - known) <= ROUNDING * shares
            sheet.columns[name][place] = known if is_same else price
    message = _(
        "The prices of %(security)s before %(day)s were already adjusted for its split. That was undone, "
        "so that they are stored as traded. Days: %(count)d."
    )
    sheet.note(message % {"security": key, "day": splits[applied - 1].effective_on, "count": len(undone)})
