"""Fuzz the FIN parser and the readers over it: ``make fuzz TARGET=mt``. Arguments are libFuzzer's."""

import os
import sys
import tempfile
from pathlib import Path

import atheris
import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
with atheris.instrument_imports(include=["ccvportal.interchange.formats"]):
    from tests.messages import samples
    from tests.messages.invariants import check_reading

if __name__ == "__main__":
    django.setup()
    with tempfile.TemporaryDirectory() as corpus:
        bare = "\n".join([*samples.STATEMENT, "-"]).encode()
        for number, seed in enumerate([*samples.FIN, b"$".join(samples.FIN[3:6]), bare]):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, *sys.argv[1:]], check_reading)
        atheris.Fuzz()
