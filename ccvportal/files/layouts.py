"""Finding the header, and which of the file's columns is which."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from ccvportal.files.grids import Row
from ccvportal.files.headings import listed
from ccvportal.files.kinds import Kind
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import heading, shown, text_of


@dataclass(frozen=True)
class Part:
    """How a row gives a record. A file with several series side by side has a part for each."""

    places: dict[str, int]
    fixed: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    # The place of the last row of the header, from 0.
    header: int
    parts: list[Part]
    publisher: str = ""
    # What the publisher writes. The file's own cells overrule it, since it may have been saved again.
    date_order: str = ""
    # Columns that are not kept but show the decimal mark.
    witnesses: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def match(kind: Kind, row: Row) -> dict[str, int]:
    """The place of each of the kind's columns that this row names."""
    found = [heading(cell) for cell in row]
    claims = sorted((*claim, found.index(name)) for name in set(found) for claim in kind.claims.get(name, ()))
    places: dict[str, int] = {}
    for _rank, _order, name, place in claims:
        if name not in places and place not in places.values():
            places[name] = place
    # A heading that two columns share is the required one's, if that has no other.
    required = {column.name for column in kind.columns if not column.optional}
    for _rank, _order, name, place in claims:
        if name in required and name not in places:
            holder = next(other for other, at in places.items() if at == place)
            if holder not in required:
                places[name] = places.pop(holder)
    return places


def refuse_repeats(row: Row, number: int, places: dict[str, int]) -> None:
    found = [text_of(cell).lower() for cell in row]
    for name, place in places.items():
        if found.count(found[place]) > 1:
            raise Unreadable(_("Two columns have this heading. Remove or rename one."), number, name)


def refuse_lookalikes(kind: Kind, row: Row, number: int, places: dict[str, int]) -> None:
    """An unknown heading may be that of a column without which an instruction is for all of its shares."""
    for column in (each for each in kind.columns if each.name not in places):
        for place, cell in enumerate(row):
            if place not in places.values() and any(stem in heading(cell) for stem in column.stems.split()):
                message = _("“%(cell)s” looks like this column. Give it this heading, or remove it.")
                raise Unreadable(message % {"cell": shown(cell)}, number, column.name)


def missing(kind: Kind, places: dict[str, int]) -> list[str]:
    return [column.name for column in kind.columns if not column.optional and column.name not in places]


def by_headings(kind: Kind, head: Sequence[Row]) -> Layout | None:
    """The first row that names every column the kind requires."""
    for index, row in enumerate(head):
        places = match(kind, row)
        if missing(kind, places):
            continue
        refuse_repeats(row, index + 1, places)
        refuse_lookalikes(kind, row, index + 1, places)
        unused = [shown(cell) for at, cell in enumerate(row) if text_of(cell) and at not in places.values()]
        notes = (_("Columns not used: %(names)s.") % {"names": ", ".join(unused[:20])},) if unused else ()
        return Layout(index, [Part(places)], warnings=notes)
    return None


def no_header(kind: Kind, heads: Sequence[Sequence[Row]]) -> Unreadable:
    """Say what the likeliest header lacks."""
    rows = [(match(kind, row), number) for head in heads for number, row in enumerate(head, 1)]
    places, number = max(rows, key=lambda found: len(found[0]), default=({}, 1))
    expected = {"columns": listed(kind.having(()).names), "missing": listed(missing(kind, places))}
    if places:
        message = _("The header lacks %(missing)s. This kind of file has the columns %(columns)s.")
        return Unreadable(message % expected, number, missing(kind, places)[0])
    return Unreadable(_("No header was found. This kind of file has the columns %(columns)s.") % expected, 1)
