"""A sentence that was stored in the language of whoever caused it, put into its reader's.

A refusal's message is kept as a reason, with its figures already in it. The catalogue says which sentence it
was. Text that is none of the catalogue's, such as the depository's own words, stays as it is.
"""

import re
from functools import cache, lru_cache

from django.utils import translation
from django.utils.translation import trans_real

SPANISH = "es-mx"
PLACEHOLDER = re.compile(r"%\((\w+)\)[sd]")
# A sentence with fewer letters of its own could be found in anybody's text.
FEWEST_LETTERS = 12
AROUND_A_REASON = ": %(reason)s"
# The placeholders that hold another sentence.
NESTED = ("reason", "cause")
# A line's first and last letters leave few sentences to try, which matters for thousands of bad rows.
EDGE = 3

Sentences = list[tuple[list[str], str]]


@cache
def _sentences(into_spanish: bool, ours: bool) -> Sentences:
    """Each sentence of the other language, cut at its placeholders, with this one's. The longest is first."""
    catalogue = trans_real.translation(SPANISH)._catalog  # type: ignore[attr-defined]
    pairs = [(key, text) for key, text in catalogue.items() if isinstance(key, str) and "\x04" not in key]
    found = [
        (PLACEHOLDER.split(english), spanish) if into_spanish else (PLACEHOLDER.split(spanish), english)
        for english, spanish in pairs
        if english.endswith(AROUND_A_REASON) or ((ours or english.endswith(".")) and _is_long(english))
    ]
    return sorted(found, key=lambda each: -_letters(each[0]))


@lru_cache(maxsize=4096)
def _sentences_between(start: str, end: str, into_spanish: bool, ours: bool) -> Sentences:
    return [
        (parts, sentence)
        for parts, sentence in _sentences(into_spanish, ours)
        if start.startswith(parts[0][:EDGE]) and end.endswith(parts[-1][-EDGE:])
    ]


def _is_long(sentence: str) -> bool:
    return _letters(PLACEHOLDER.split(sentence)) >= FEWEST_LETTERS


def _letters(parts: list[str]) -> int:
    return sum(map(len, parts[::2]))


def _values(line: str, parts: list[str]) -> dict[str, str] | None:
    """What stands at each placeholder, if the line is this sentence."""
    if len(parts) == 1:
        return {} if line == parts[0] else None
    if not (line.startswith(parts[0]) and line.endswith(parts[-1])):
        return None
    rest, values = line.removeprefix(parts[0]).removesuffix(parts[-1]), {}
    for name, words in zip(parts[1:-2:2], parts[2:-1:2], strict=True):
        if not words or words not in rest:
            return None
        values[name], rest = rest.split(words, 1)
    return values | {parts[-2]: rest}


def _line(line: str, into_spanish: bool, ours: bool, depth: int = 1) -> str:
    likely = _sentences_between(line[:EDGE], line[-EDGE:], into_spanish, ours)
    matches = ((sentence, _values(line, parts)) for parts, sentence in likely)
    sentence, values = next((each for each in matches if each[1] is not None), (line, None))
    if values is None:
        return line
    for name in NESTED:
        if depth and name in values:
            values[name] = _line(values[name], into_spanish, ours, depth - 1)
    return PLACEHOLDER.sub(lambda place: values.get(place[1], ""), sentence)


def reworded(text: str, *, ours: bool = False) -> str:
    """Text that is known to be ``ours`` may also be a phrase with no full stop, as a bad row's cause is."""
    into_spanish = translation.get_language() == SPANISH
    return "\n".join(line and _line(line, into_spanish, ours) for line in text.split("\n"))
