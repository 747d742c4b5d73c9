"""The example in the docs/pages.md of release 1.0.0, run as it was written there."""

from pathlib import Path

from tests.web.manuals import example_of

exec(example_of(Path(__file__).with_name("pages.md")))
