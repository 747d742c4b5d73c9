"""The words in which ``priorities`` states an order. Whoever has the smaller ``Rank`` goes first."""

Rank = tuple[int | tuple[str, str], ...]


def in_this_order(*criteria: int | tuple[str, str]) -> Rank:
    """The first criterion decides. Each later one counts only between those that tie on all before it."""
    return criteria


def oldest_first(age: int) -> int:
    return -age


def highest_first(figure: int) -> int:
    return -figure


def lowest_first(figure: int) -> int:
    return figure


def goes_first_if(condition: bool) -> int:
    return 0 if condition else 1


def goes_last_if(condition: bool) -> int:
    return 1 if condition else 0


def alphabetically(codes: tuple[str, str]) -> tuple[str, str]:
    return codes
