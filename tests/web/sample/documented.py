"""The example in docs/pages.md, run as it is written there."""

from pathlib import Path

from tests.web.manuals import example_of

exec(example_of(Path(__file__).parents[3] / "docs" / "pages.md"))
