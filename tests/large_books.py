"""Making a small market take the paths that only a large one takes."""

from ccvportal.common import behind
from settlement.cycles import book
from settlement.trades import columns, detour_columns


def treat_as_large(monkeypatch):
    monkeypatch.setattr(behind, "MANY_ROWS", 1)
    monkeypatch.setattr(columns, "FEWEST_TRADES", 1)
    monkeypatch.setattr(detour_columns, "FEWEST_TRADES", 1)
    monkeypatch.setattr(book, "SMALL_BOOK", 0)
    monkeypatch.setattr(book, "RUNS_FOR_A_QUERY", 2)
