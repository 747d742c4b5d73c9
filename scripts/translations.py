"""List the messages that have no Spanish, as entries ready to paste into a catalogue.

python -m scripts.translations [PATH ...]   what these files or folders lack (default: everything)
python -m scripts.translations --prune      drop entries that nothing uses, or that stand twice
"""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import polib
from django.conf import settings
from django.utils.translation.template import templatize

from scripts.catalogs import ROOT, SPANISH, merged

SOURCES = [ROOT / name for name in ("ccvportal", "guarantees", "settlement", "templates")]
# The place of each function's context, message and plural among its arguments.
SIGNATURES = {
    **dict.fromkeys(["_", "gettext", "gettext_lazy", "gettext_noop"], (None, 0, None)),
    **dict.fromkeys(["pgettext", "pgettext_lazy"], (0, 1, None)),
    **dict.fromkeys(["ngettext", "ngettext_lazy"], (None, 0, 1)),
}
LITERAL = r"""u?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
TEMPLATE_CALL = re.compile(rf"(?:[np]?gettext|_)\({LITERAL}(?:, {LITERAL})?")

Message = tuple[str | None, str, str | None]


def _calls(path: Path) -> Iterator[ast.Call]:
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        text = "\n".join(f"{call})" for call in TEMPLATE_CALL.findall(templatize(text)))
    return (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))


def _messages(path: Path) -> Iterator[Message]:
    for call in _calls(path):
        signature = SIGNATURES.get(getattr(call.func, "id", ""))
        if signature and call.args and isinstance(call.args[0], ast.Constant):
            context, message, plural = (None if i is None else call.args[i].value for i in signature)
            yield context, message, plural


def used(paths: Iterable[Path] = SOURCES) -> list[Message]:
    if not settings.configured:
        settings.configure()
    files = [file for path in paths for file in ([path] if path.is_file() else sorted(path.rglob("*")))]
    wanted = [file for file in files if file.suffix in {".py", ".html", ".txt"}]
    return list(dict.fromkeys(message for file in wanted for message in _messages(file)))


def missing(paths: Iterable[Path] = SOURCES) -> list[Message]:
    known = {(entry.msgctxt, entry.msgid) for entry in merged()}
    return [message for message in used(paths) if message[:2] not in known]


def prune() -> None:
    wanted = {message[:2] for message in used()}
    for path in sorted(SPANISH.glob("*.po")):
        kept = polib.POFile(wrapwidth=110)
        kept.metadata = {"Content-Type": "text/plain; charset=UTF-8"}
        for entry in polib.pofile(str(path), encoding="utf-8"):
            if (entry.msgctxt, entry.msgid) in wanted:
                wanted.remove((entry.msgctxt, entry.msgid))
                kept.append(entry)
        kept.save(str(path))


def main(arguments: list[str]) -> None:
    if arguments == ["--prune"]:
        prune()
        return
    for context, message, plural in missing([Path(name) for name in arguments] or SOURCES):
        forms = {"msgid_plural": plural, "msgstr_plural": {0: "", 1: ""}} if plural else {}
        print(polib.POEntry(msgctxt=context, msgid=message, **forms).__unicode__(wrapwidth=0))


if __name__ == "__main__":
    main(sys.argv[1:])
