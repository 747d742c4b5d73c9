"""Compile the Spanish catalogues, one per subject, into the single file that Django loads."""

from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parent.parent
SPANISH = ROOT / "ccvportal" / "locale" / "es_MX"


def merged() -> polib.POFile:
    catalog = polib.POFile()
    catalog.metadata = {
        "Content-Type": "text/plain; charset=UTF-8",
        "Language": "es_MX",
        "Plural-Forms": "nplurals=2; plural=(n != 1);",
    }
    entries: dict[tuple[str | None, str], polib.POEntry] = {}
    for path in sorted(SPANISH.glob("*.po")):
        for entry in polib.pofile(str(path), encoding="utf-8").translated_entries():
            entries.setdefault((entry.msgctxt, entry.msgid), entry)
    catalog.extend(entries.values())
    return catalog


def compile_catalogs() -> None:
    target = SPANISH / "LC_MESSAGES" / "django.mo"
    compiled = merged().to_binary()
    if not target.exists() or target.read_bytes() != compiled:
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(compiled)


if __name__ == "__main__":
    compile_catalogs()
