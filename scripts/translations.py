"""List the messages that have no Spanish, as entries ready to paste into a catalogue.

python -m scripts.translations [PATH ...]   what these files or folders lack (default: everything)
python -m scripts.translations --prune      put each entry in its subject's catalogue, or in retired.po
"""

import ast
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import polib
from django.conf import settings
from django.utils.translation.template import templatize

from scripts.catalogs import ROOT, SPANISH, merged

SOURCES = [ROOT / name for name in ("ccvportal", "guarantees", "settlement", "templates")]
# The catalogue of messages that several subjects use.
COMMON = "common"
ABOVE_SUBJECTS = {*(path.name for path in SOURCES), "portal", "discipline", "operations", "models"}
# Folders of templates whose names the sign-in library and the kit fix.
FRAMEWORK_FOLDERS = {"account": "access", "allauth": "access", "mfa": "access", "kit": "web"}
# The place of each function's context, message and plural among its arguments.
SIGNATURES = {
    **dict.fromkeys(["_", "gettext", "gettext_lazy", "gettext_noop"], (None, 0, None)),
    **dict.fromkeys(["pgettext", "pgettext_lazy", "pgettext_noop"], (0, 1, None)),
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
        if signature and all(isinstance(call.args[i], ast.Constant) for i in signature if i is not None):
            context, message, plural = (None if i is None else call.args[i].value for i in signature)
            yield context, message, plural


def _files(paths: Iterable[Path]) -> list[Path]:
    if not settings.configured:
        settings.configure()
    files = [file for path in paths for file in ([path] if path.is_file() else sorted(path.rglob("*")))]
    return [file for file in files if file.suffix in {".py", ".html", ".txt"}]


def used(paths: Iterable[Path] = SOURCES) -> list[Message]:
    return list(dict.fromkeys(message for file in _files(paths) for message in _messages(file)))


def missing(paths: Iterable[Path] = SOURCES) -> list[Message]:
    known = {(entry.msgctxt, entry.msgid) for entry in merged()}
    return [message for message in used(paths) if message[:2] not in known]


def subject_of(path: Path) -> str:
    """The folder that names a file's subject: settlement/fails/loans/pool.py is about fails."""
    *folders, _file = path.relative_to(ROOT).parts
    subject = next((name for name in folders if name not in ABOVE_SUBJECTS), COMMON)
    return FRAMEWORK_FOLDERS.get(subject, subject)


def prune() -> None:
    """A message that nothing uses any more is kept, because a stored notice or approval may still hold it."""
    subjects: dict[tuple[str | None, str], set[str]] = defaultdict(set)
    for file in _files(SOURCES):
        for context, message, _plural in _messages(file):
            subjects[context, message].add(subject_of(file))
    catalogues: dict[str, polib.POFile] = defaultdict(lambda: polib.POFile(wrapwidth=110))
    for entry in sorted(merged(), key=lambda entry: (entry.msgid, entry.msgctxt or "")):
        used_by = subjects.get((entry.msgctxt, entry.msgid), {"retired"})
        catalogues[min(used_by) if len(used_by) == 1 else COMMON].append(entry)
    for path in SPANISH.glob("*.po"):
        path.unlink()
    for name, catalogue in catalogues.items():
        catalogue.metadata = {"Content-Type": "text/plain; charset=UTF-8"}
        catalogue.save(str(SPANISH / f"{name}.po"))


def main(arguments: list[str]) -> None:
    if arguments == ["--prune"]:
        prune()
        return
    for context, message, plural in missing([Path(name) for name in arguments] or SOURCES):
        forms = {"msgid_plural": plural, "msgstr_plural": {0: "", 1: ""}} if plural else {}
        print(polib.POEntry(msgctxt=context, msgid=message, **forms).__unicode__(wrapwidth=0))


if __name__ == "__main__":
    main(sys.argv[1:])
