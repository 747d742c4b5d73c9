"""Writing MT950, the statement of a cash account."""

from collections.abc import Sequence
from datetime import date

from ccvportal.common.money import CASH
from ccvportal.interchange.formats.iso15022 import fin, text
from ccvportal.interchange.formats.values import Movement

# The text of an MT950 holds 2,000 characters, and a line takes up to 105.
LINES_A_PAGE = 17


def balance(day: date, centavos: int) -> str:
    return f"{'D' if centavos < 0 else 'C'}{day:%y%m%d}{CASH}{text.pesos(abs(centavos))}"


def _line(movement: Movement) -> str:
    owners, servicers = (*movement.references, "", "")[:2]
    if any(len(one) > 16 or "//" in one for one in (owners, servicers)):
        raise ValueError(f"{movement.references} do not fit in field 61")
    line = f"{movement.day:%y%m%d}{'D' if movement.amount < 0 else 'C'}{text.pesos(abs(movement.amount))}"
    line += f"NTRF{owners or 'NONREF'}" + (f"//{servicers}" if servicers else "")
    return line + (f"\n{text.narrative(movement.detail, 1, 34)}" if movement.detail else "")


def statement(
    sender: str,
    receiver: str,
    reference: str,
    account: str,
    number: int,
    day: date,
    opening: int,
    movements: Sequence[Movement],
    lines_a_page: int = LINES_A_PAGE,
) -> list[bytes]:
    """One message for each page. A movement's references are the owner's and then the depository's."""
    starts, pages = range(0, max(len(movements), 1), lines_a_page), []
    for page, start in enumerate(starts, 1):
        lines = movements[start : start + lines_a_page]
        closing = opening + sum(line.amount for line in lines)
        parts: list[fin.Part] = [
            ("20", reference),
            ("25", text.account(account)),
            ("28C", f"{number}/{page}"),
            ("60F" if page == 1 else "60M", balance(day, opening)),
            *(("61", _line(line)) for line in lines),
            ("62F" if page == len(starts) else "62M", balance(day, closing)),
        ]
        pages.append(fin.build("950", sender, receiver, parts))
        opening = closing
    return pages
