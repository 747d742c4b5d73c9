"""Serves Plotly's bundle from the installed package, and nothing else in it."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles.finders import BaseFinder
from django.core.files.storage import FileSystemStorage

BUNDLE = "plotly.min.js"


class PlotlyFinder(BaseFinder):
    def __init__(self) -> None:
        # Plotly is found without importing it, which is slow.
        package: Any = find_spec("plotly")
        self.storage = FileSystemStorage(Path(package.origin).parent / "package_data")
        self.storages = {"plotly": self.storage}

    def check(self, **kwargs: Any) -> list[Any]:
        return []

    def find(self, path: str, find_all: bool = False, **kwargs: Any) -> Any:
        found = [self.storage.path(BUNDLE)] if path == BUNDLE else []
        return found[0] if found and not find_all else found

    def list(self, ignore_patterns: Any) -> Any:
        yield BUNDLE, self.storage


@cache
def style_ids() -> str:
    """The ids of the style elements that Plotly's script adds to a page that does not have them yet."""
    bundle = Path(PlotlyFinder().find(BUNDLE)).read_text(encoding="utf-8")
    return " ".join(["plotly.js-style-global", *re.findall(r'getElementById\("([0-9a-f]{64})"\)', bundle)])
