"""The articles of the regulation that a piece of code carries out. ``docs/articles.md`` is made from them."""

from collections.abc import Callable
from typing import Any, TypeVar

Rule = TypeVar("Rule", bound=Callable[..., Any])


def article(*citations: str) -> Callable[[Rule], Rule]:
    """Mark a function, method or class, such as ``@article("447.II", "3029.01")``.

    Each citation is one article, with its fraction if it has one, and never a range. A test names its
    articles with ``pytest.mark.article``.
    """

    def cite(rule: Rule) -> Rule:
        rule.__articles__ = citations  # type: ignore[attr-defined]
        return rule

    return cite
