"""Finds what does not belong on a Spanish screen: a stored key, a command's option, or an English word."""

import html
import re
from functools import cache

from scripts.catalogs import merged

# Quoted on purpose: what people wrote, and what is shown as stored or as it must be typed.
QUOTED = re.compile(r'<(script|code|q|textarea)\b.*?</\1>|<p class="prose">.*?</p>', re.DOTALL)
ADDRESSES = re.compile(r"\S+@\S+|https?://\S+|\S+\.(csv|pdf|xlsx|xml|zip)\b|%\(\w+\)\w|\{\w*\}")
KEY_OR_OPTION = re.compile(r"\b[a-z]+[_.][a-z_]{2,}\b|(?<![\w-])--[a-z][a-z-]*|\b(?:None|False)\b")
# What the tests call a token and a user, the demo as an author, and a language by its own name.
NAMES = {"test", "everything", "demo", "english"}


def _words(text):
    return set(re.findall(r"[^\W\d_]{3,}", ADDRESSES.sub("", text).lower()))


@cache
def _english():
    """The words that the catalogue has in English and never in Spanish."""
    entries = merged()
    spanish = " ".join(text for entry in entries for text in (entry.msgstr, *entry.msgstr_plural.values()))
    return _words(" ".join(entry.msgid for entry in entries)) - _words(spanish) - NAMES


def foreign_in(text):
    plain = ADDRESSES.sub("", str(text))
    return sorted({*KEY_OR_OPTION.findall(plain), *(_words(plain) & _english())})


def foreign_on_page(page):
    return foreign_in(html.unescape(re.sub(r"<[^>]*>", " ", QUOTED.sub(" ", page))))
