"""Text as people type it: headings in any case, empty markers, tickers."""

import re
import unicodedata
from functools import lru_cache

from ccvportal.files.sheet import Cell

NO_VALUE = frozenset(
    {"", "-", "--", "–", "—", "n/e", "n/a", "n/d", "n.d.", "#n/a", "#n/d", "null", "none", "nan", "\\n"}
)
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
FORMULA_MARKS = ("=", "+", "-", "@")


def text_of(cell: Cell) -> str:
    """A cell as trimmed text, without the wrappers that keep a spreadsheet from changing it."""
    if isinstance(cell, float):
        # Excel keeps 15 digits; what follows is binary noise.
        return f"{cell:.15g}"
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE)).strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip()
    if text.startswith("'") and (text[1:2].isdigit() or text[1:2] in FORMULA_MARKS):
        return text[1:]
    return text


def from_system(text: str) -> str:
    """A file's name or a command's argument, which an ASCII locale leaves with its accents undecoded."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def fold(cell: Cell) -> str:
    """Only the letters and digits, in lower case and without accents: ``Máx.`` is ``max``."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text_of(cell)[:200]).lower())


def heading(cell: Cell) -> str:
    """A column's heading, folded, without a unit in brackets."""
    return _heading(text_of(cell)[:200])


@lru_cache(maxsize=1024)
def _heading(text: str) -> str:
    return fold(re.sub(r"[(\[][^()\[\]]*[)\]]", "", text)) or fold(text)


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and text_of(cell).lower() in NO_VALUE


def shown(cell: Cell) -> str:
    """A cell short and plain enough to quote in a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in text_of(cell)[:161])
    return " ".join(text[:160].split()) + ("…" if len(text) > 160 else "")


def ticker(name: str) -> str:
    """What a key and its tickers share: ``1_KIMBER_A``, ``KIMBERA.MX`` and ``KIMBER A`` give ``KIMBERA``."""
    name = name.strip().upper().removesuffix(".MX").removesuffix(" MM").removeprefix("BMV:")
    if name.count("_") == 2:
        name = name.partition("_")[2]
    return re.sub(r"[\s_*-]", "", name).replace("Ñ", "&")
