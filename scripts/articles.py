"""Write ``docs/articles.md`` from the articles that the code and the tests cite.

python -m scripts.articles            write the page, and list what is wrong
python -m scripts.articles --check    only list what is wrong

The code cites with ``@article("348")`` and a test with ``@pytest.mark.article("348")``. What each article is
about, and why some have no code, is in ``docs/articles/*.toml``.
"""

import ast
import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("ccvportal", "guarantees", "settlement")
PAGE = Path("docs/articles.md")
FRACTION = re.compile(r"(\.([IVXL]+|[a-z]))*")
INTRODUCTION = """\
# Articles

One row for each article: the code that carries it out and the tests that hold it, or why there is none.
A pure rule comes before the services that use it. Where we had to choose a reading,
it is in [Readings](readings.md). `pytest --article 348` runs one article's tests.

`make docs` writes this page from the `@article` and `@pytest.mark.article` marks and from `docs/articles/`.
"""


@dataclass(frozen=True)
class Citation:
    """One article, as one function, class or test cites it."""

    text: str
    file: str
    name: str


@dataclass
class Article:
    """``note`` says why an article has no code, or what part of it has none."""

    number: str
    subject: str
    note: str = ""
    code: list[Citation] = field(default_factory=list)
    tests: list[Citation] = field(default_factory=list)


def cites(citation: str, number: str) -> bool:
    """Whether it names that article or a fraction of it. 447.II is a fraction; 376.04 is an article."""
    return citation.startswith(number) and bool(FRACTION.fullmatch(citation.removeprefix(number)))


def _cited(parent: ast.Module | ast.ClassDef, file: str, prefix: str = "") -> Iterator[Citation]:
    for node in parent.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            for mark in node.decorator_list:
                if isinstance(mark, ast.Call) and ast.unparse(mark.func).rpartition(".")[2] == "article":
                    yield from (
                        Citation(ast.literal_eval(each), file, prefix + node.name) for each in mark.args
                    )
        if isinstance(node, ast.ClassDef):
            yield from _cited(node, file, f"{prefix}{node.name}.")


def citations(root: Path, folders: Iterable[str]) -> Iterator[Citation]:
    for path in sorted(path for folder in folders for path in (root / folder).rglob("*.py")):
        if "article(" in (text := path.read_text(encoding="utf-8")):
            yield from _cited(ast.parse(text), path.relative_to(root).as_posix())


class Table:
    """Every article by chapter, with what cites it."""

    def __init__(self, root: Path = ROOT) -> None:
        self.chapters: dict[str, list[Article]] = {}
        for path in sorted((root / "docs" / "articles").glob("*.toml")):
            listed = tomllib.loads(path.read_text(encoding="utf-8"))
            self.chapters[listed["title"]] = [Article(key, **row) for key, row in listed["articles"].items()]
        self.articles = [article for chapter in self.chapters.values() for article in chapter]
        self.unknown: list[Citation] = []
        for column, folders in (("code", SOURCES), ("tests", ["tests"])):
            for citation in citations(root, folders):
                article = next((each for each in self.articles if cites(citation.text, each.number)), None)
                (getattr(article, column) if article else self.unknown).append(citation)

    def faults(self) -> Iterator[str]:
        for citation in self.unknown:
            yield f"{citation.file}: {citation.name} cites {citation.text}, not listed in docs/articles/"
        for article in self.articles:
            if article.code and not article.tests:
                yield f"{article.number} has code and no test"
            elif article.tests and not article.code:
                yield f"{article.number} has a test and no code"
            elif not article.code and not article.note:
                yield f"{article.number} has no code, and no note that says why"

    def page(self) -> str:
        lines = [INTRODUCTION]
        for title, chapter in self.chapters.items():
            lines += [f"## {title}\n", "| Article | Subject | Code | Tests |", "| --- | --- | --- | --- |"]
            lines += [*map(_row, chapter), ""]
        return "\n".join(lines)


def _cell(number: str, found: list[Citation]) -> list[str]:
    by_file: dict[str, dict[str, list[str]]] = {}
    for each in sorted(found, key=lambda each: ("/rules" not in each.file, "/portal/" in each.file)):
        fractions = by_file.setdefault(each.file, {}).setdefault(each.name, [])
        fractions += filter(None, [each.text.removeprefix(number).lstrip(".")])
    return [
        f"[{file}](../{file}): "
        + ", ".join(
            f"`{name}`" + (f" ({', '.join(parts)})" if parts else "") for name, parts in names.items()
        )
        for file, names in by_file.items()
    ]


def _row(article: Article) -> str:
    code = "<br>".join(filter(None, [*_cell(article.number, article.code), article.note]))
    tests = "<br>".join(_cell(article.number, article.tests))
    return f"| {article.number} | {article.subject} | {code} | {tests} |"


def main(arguments: list[str]) -> str | None:
    table = Table()
    if arguments != ["--check"]:
        (ROOT / PAGE).write_text(table.page(), encoding="utf-8")
    return "\n".join(table.faults()) or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
