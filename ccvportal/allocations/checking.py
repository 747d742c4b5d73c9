"""Checking a broker's allocations against its trades. It only reads, so it runs before the lock is taken."""

from collections import defaultdict
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.allocations import naming
from ccvportal.allocations.finding import NoOneSide, SideFinder
from ccvportal.allocations.models import NAME_LENGTH, Client
from ccvportal.allocations.sides import OwnSide, own_accounts
from ccvportal.common.refusals import Problem
from ccvportal.common.words import by_count
from ccvportal.files.reading import bad_rows
from ccvportal.files.sheet import Sheet, counted


@dataclass
class CheckedAllocations:
    """What some sides are to have in place of their present allocations. Clients go by their references."""

    source: str = ""
    # By side id, each client's shares. A side with no client is to be left unallocated.
    shares: dict[int, dict[str, int]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    # By side id, the first row that names it.
    rows: dict[int, int] = field(default_factory=dict)


def _names(sheet: Sheet, problems: list[Problem]) -> dict[str, str]:
    first: dict[str, tuple[str, int]] = {}
    columns = sheet.columns
    for row, client, name in zip(sheet.row_numbers, columns["client"], columns["client_name"], strict=True):
        if name and (known := first.setdefault(client, (name, row)))[0] != name:
            cause = _("Row %(row)d gives this client another name.") % {"row": known[1]}
            problems.append(Problem(row, "client_name", cause))
    return {client: name for client, (name, _row) in first.items()}


def _loosely(reference: str) -> str:
    return reference.casefold().lstrip("0")


def _references(agent: Agent) -> set[str]:
    return set(Client.objects.filter(agent=agent).values_list("reference", flat=True))


def _alike(references: set[str], known: set[str]) -> set[str]:
    loose = set(map(_loosely, known))
    return {each for each in references - known if _loosely(each) in loose}


def likely_slips(agent: Agent, references: set[str]) -> list[str]:
    """A warning for each typed reference that adds a client much like a known one. Ask before allocating."""
    warning = _(
        "“%(client)s” is a new client, and differs from one of yours only in capitals or leading zeros."
    )
    return [warning % {"client": each} for each in sorted(_alike(references, _references(agent)))]


def _check_new_clients(agent: Agent, sheet: Sheet, problems: list[Problem]) -> None:
    """Look twice at a new reference that a spreadsheet or an export may have made out of known ones."""
    known = _references(agent)
    new = set(sheet.columns["client"]) - known
    several = {each for each in new if known.issuperset(each.split(", "))}
    alike = _alike(new, known)
    cells = list(zip(sheet.row_numbers, sheet.columns["client"], strict=True))
    cause = _("This names several of your clients. Give each its own row, with its shares.")
    problems += [Problem(row, "client", cause) for row, client in cells if client in several]
    warning = _(
        "Rows whose new client differs from one of yours only in capitals or leading zeros: %(count)d "
        "(rows %(rows)s)."
    )
    sheet.warnings += counted(warning, [row for row, client in cells if client in alike])


def _not_adding_up(side: OwnSide, quantities: list[int | None]) -> str:
    if None in quantities:
        return _("Several rows name this trade, so each needs its shares.") if quantities[1:] else ""
    if (total := sum(filter(None, quantities))) == side.quantity:
        return ""
    cause = by_count(
        total,
        _("The rows of trade %(folio)s add up to 1 share, and it has %(shares)s."),
        _("The rows of trade %(folio)s add up to %(total)s shares, and it has %(shares)s."),
    )
    return cause % {"folio": side.folio, "total": f"{total:,}", "shares": f"{side.quantity:,}"}


def check_allocations(agent: Agent, sheet: Sheet) -> CheckedAllocations:
    """A sheet of the kind ``allocations`` as it is to be stored, or a refusal that names every bad row."""
    finder, rows = SideFinder(own_accounts(agent), sheet), sheet.row_numbers
    problems = [*sheet.unread, *naming.too_long(sheet, "client")]
    problems += naming.too_long(sheet, "client_name", NAME_LENGTH)
    _check_new_clients(agent, sheet, problems)
    # Where one row of a split is bad already, the others are not blamed for failing to add up.
    doubtful = naming.folios_of(naming.trades_named(sheet.unread_rows)) if sheet.unread_rows else set()
    places: dict[OwnSide, list[int]] = defaultdict(list)
    for place, each in enumerate(finder.named):
        try:
            places[finder.the_side(each)].append(place)
        except NoOneSide as fault:
            problems.append(Problem(rows[place], fault.column, fault.cause))
            doubtful.add("" if each.folio is None else each.folio)

    checked = CheckedAllocations(sheet.name, names=_names(sheet, problems))
    clients, quantities = sheet.columns["client"], sheet.columns["quantity"]
    nobody = set(filter(naming.is_no_client, set(clients)))
    for side, its in places.items():
        if side.folio not in doubtful and (cause := _not_adding_up(side, [quantities[at] for at in its])):
            problems += [Problem(rows[at], "quantity", cause) for at in its]
        shares = checked.shares[side.id] = {}
        checked.rows[side.id] = rows[its[0]]
        for at in its:
            if clients[at] not in nobody:
                shares[clients[at]] = shares.get(clients[at], 0) + (quantities[at] or side.quantity)
    if problems:
        raise bad_rows(sheet.name, problems)
    return checked
