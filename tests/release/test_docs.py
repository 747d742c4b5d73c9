"""The manual's links stay true, and each guide keeps its example and its picture."""

import re

from scripts.screenshots import IMAGES, SHOTS
from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README = PAGES[0].read_text(encoding="utf-8")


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
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_table_of_contents_has_every_page():
    assert set(re.findall(r"\(docs/(\w+\.md)\)", README)) == {page.name for page in PAGES[1:]}


def test_every_guide_has_an_example_and_a_picture_with_its_description():
    rows = README.split("| For | Guides | References |")[1].split("\n\n")[0].strip().splitlines()
    guides = [name for row in rows for name in re.findall(r"\((docs/.+?)\)", row.split("|")[2])]
    assert "docs/agents.md" in guides
    for name in ["docs/demo.md", *guides]:
        text = (ROOT / name).read_text(encoding="utf-8")
        assert re.search(r"^#+ An example|For example", text, re.MULTILINE), name
        assert re.search(r"!\[[^]]+\]\(images/", text), name


def test_every_picture_is_shown_and_can_be_taken_again():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert (
        set(re.findall(r"images/(\w+)\.png", text)) == {file.stem for file in IMAGES.iterdir()} == set(SHOTS)
    )
