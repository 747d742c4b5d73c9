"""The manual's links and its table of articles stay true."""

import re

from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CHAPTERS = {201: 216, 301: 378, 401: 457, 501: 513, 601: 653, 701: 723, 801: 807}


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, name, anchor))
    assert broken == []


def test_every_file_that_is_named_exists():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    named = re.findall(r"`((?:ccvportal|settlement|guarantees|tests)/[a-z0-9_/]+\.py)`", text)
    assert len(named) > 100
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_article_of_the_manual_has_a_row():
    table = (ROOT / "docs" / "articles.md").read_text(encoding="utf-8")
    covered = set()
    for cell in re.findall(r"^\| ([^|]+)", table, re.MULTILINE):
        for first, last in re.findall(r"\b(\d{3})\b(?:\.\d+)?(?:(?:–| to )(\d{3}))?", cell):
            covered.update(range(int(first), int(last or first) + 1))
    assert [n for first, last in CHAPTERS.items() for n in range(first, last + 1) if n not in covered] == []
