"""How PostgreSQL stores the busiest tables. It is set after each run of the migrations."""

from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connections


def tune_storage(using: str = DEFAULT_DB_ALIAS, **_signal: Any) -> None:
    store_bytes_plainly(using)
    if connections[using].vendor == "postgresql":
        with connections[using].cursor() as cursor:
            _compress_quickly(cursor)
            _leave_room(cursor)


def store_bytes_plainly(using: str = DEFAULT_DB_ALIAS, **_signal: Any) -> None:
    """Tell PostgreSQL not to compress binary columns, which takes longer than all else about writing them."""
    database = connections[using]
    if database.vendor != "postgresql":
        return
    with database.cursor() as cursor:
        cursor.execute(
            "SELECT table_name, column_name FROM information_schema.columns"
            " WHERE data_type = 'bytea' AND table_schema = current_schema() AND table_name = ANY(%s)",
            [database.introspection.django_table_names()],
        )
        for table, column in cursor.fetchall():
            cursor.execute(f'ALTER TABLE {table} ALTER COLUMN "{column}" SET STORAGE EXTERNAL')


def _compress_quickly(cursor: Any) -> None:
    """Compress the columns that a model lists as ``mostly_zeros``, if the server has LZ4, which is quick."""
    cursor.execute(
        "SELECT 1 FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)"
    )
    for model in apps.get_models() if cursor.fetchall() else ():
        for column in getattr(model, "mostly_zeros", ()):
            changes = f"ALTER {column} SET STORAGE EXTENDED, ALTER {column} SET COMPRESSION lz4"
            cursor.execute(f"ALTER TABLE IF EXISTS {model._meta.db_table} {changes}")


def _leave_room(cursor: Any) -> None:
    """Fill only part of each page of a model that has a ``fill_factor``, which is a percentage.

    When its rows all change at once, each new version then fits beside the old, and no index is written.
    Where a change must write the indexes, ``index_fill_factor`` spares their pages from being split.
    """
    for model in apps.get_models():
        if fill := getattr(model, "fill_factor", None):
            cursor.execute(f"ALTER TABLE IF EXISTS {model._meta.db_table} SET (fillfactor = {fill})")
        if fill := getattr(model, "index_fill_factor", None):
            indexes = "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = to_regclass(%s)"
            cursor.execute(indexes, [model._meta.db_table])
            for (index,) in cursor.fetchall():
                cursor.execute(f"ALTER INDEX {index} SET (fillfactor = {fill})")
