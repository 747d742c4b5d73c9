import re

import pytest

from scripts.catalogs import merged
from scripts.translations import missing

PLACES = re.compile(r"%\(\w+\)[sd]|\{\w*\}")


@pytest.mark.slow
def test_every_message_has_its_spanish():
    assert missing() == []


def test_the_spanish_keeps_every_place_of_its_message():
    wrong = [
        entry.msgid
        for entry in merged()
        if set(PLACES.findall(entry.msgid_plural or entry.msgid))
        != set(PLACES.findall(entry.msgstr_plural.get(1, entry.msgstr)))
    ]
    assert wrong == []
