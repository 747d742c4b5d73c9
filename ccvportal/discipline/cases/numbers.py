"""Numbers that say nothing of how many others there are, as consecutive ones would (652)."""

from collections.abc import Callable
from itertools import count

from django.utils.crypto import salted_hmac

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp


@article("652")
def discreet_number(stamp: Stamp, about: str, taken: Callable[[str], bool]) -> str:
    """The year and six digits of a keyed hash, such as 2025-483920."""
    hashes = (salted_hmac("discipline.number", f"{stamp.at.timestamp()}/{about}/{n}") for n in count())
    numbers = (f"{stamp.day.year}-{int(each.hexdigest(), 16) % 10**6:06}" for each in hashes)
    return next(number for number in numbers if not taken(number))
