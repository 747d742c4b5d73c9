"""Fuzz the FIN parser and the readers over it: ``make fuzz TARGET=mt``. It takes a folder for its corpus."""

import os
import sys
from pathlib import Path

import atheris
import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
with atheris.instrument_imports(include=["ccvportal.interchange.formats"]):
    from tests.messages import samples
    from tests.messages.invariants import check_reading

if __name__ == "__main__":
    django.setup()
    bare = "\n".join([*samples.STATEMENT, "-"]).encode()
    for number, seed in enumerate([*samples.FIN, b"$".join(samples.FIN[3:6]), bare]):
        Path(sys.argv[1], f"seed-{number}").write_bytes(seed)
    atheris.Setup([*sys.argv, "-max_len=4096", "-timeout=20"], check_reading)
    atheris.Fuzz()
