"""Counting what each transaction under the books' lock does. The test must really commit."""

from contextlib import contextmanager

from django.db import connection, connections


def holds_the_lock():
    return getattr(connection, "holds_books_lock", False)


@contextmanager
def growth_by_commit(monkeypatch, rows):
    """How many of these rows each commit added, for the commits that added any."""
    added, commit = [], connection.commit
    before = rows.count()

    def counting():
        if more := rows.count() - before - sum(added):
            added.append(more)
        commit()

    with monkeypatch.context() as patch:
        patch.setattr(connections["default"], "commit", counting)
        yield added
