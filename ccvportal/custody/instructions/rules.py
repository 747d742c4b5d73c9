"""How much a reply moves, when replies may come twice, late, out of order and by more than one way."""

from collections.abc import Sequence
from typing import NamedTuple

from ccvportal.common.articles import article


class Reply(NamedTuple):
    """A confirmation or a rejection. With no ``stated`` figure it is about all that is open.

    One with no ``identity`` came by hand or by the API, and a message may later say the same.
    """

    identity: str
    stated: int | None
    moved: int = 0


class OtherFiguresError(Exception):
    """The reply cannot be about this instruction as it stands."""


def reference_of(day_text: str, number: int) -> str:
    """Sixteen letters and digits. With the day in it, a restored backup repeats no earlier day's."""
    return f"I{day_text}{number % 10**9:09d}"


def is_repeat(reply: Reply, earlier: Sequence[Reply]) -> bool:
    """Whether this very reply has been counted. With no identity, only its figure can tell."""
    if not reply.identity:
        return reply.stated is not None and any(reply.stated == each.stated for each in earlier)
    same = next((each for each in earlier if each.identity == reply.identity), None)
    if same and reply.stated is not None and reply.stated != (same.stated or same.moved or reply.stated):
        raise OtherFiguresError
    return same is not None


@article("353", "413")
def moved_by(reply: Reply, earlier: Sequence[Reply], whole: int, still_open: int) -> int:
    """What a new reply takes out of transit. ``earlier`` are those of its own sense."""
    if (figure := reply.stated) is None:
        return still_open
    if figure <= 0:
        raise OtherFiguresError
    done = sum(each.moved for each in earlier)
    unnamed = [each for each in earlier if not each.identity or each.stated is None]
    named = [each for each in earlier if each not in unnamed]
    echoes = sum(each.stated == figure and not each.moved for each in named)
    if reply.identity and sum(each.moved == figure for each in unnamed) > echoes:
        return 0
    if figure <= still_open:
        return figure
    if figure == whole == done:
        return 0
    # A part that arrives after it was counted by hand, or with the rest, tells nothing new.
    stated = figure + sum(each.stated or 0 for each in named)
    late = reply.identity or any(each.stated is None for each in unnamed)
    if unnamed and late and stated <= done:
        return 0
    raise OtherFiguresError
