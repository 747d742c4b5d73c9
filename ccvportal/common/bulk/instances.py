"""Inserting thousands of unsaved rows, in a fraction of the time that ``bulk_create`` takes."""

from collections.abc import Sequence

from django.db import DEFAULT_DB_ALIAS, connections, models

from ccvportal.common.bulk.writes import insert_rows

PLAIN = (
    (models.CharField, str),
    (models.TextField, str),
    (models.IntegerField, int),
    (models.BooleanField, bool),
)


def insert_all(rows: Sequence[models.Model]) -> None:
    """All have their primary keys, or none has. Those that have none are not told them."""
    if not rows:
        return
    model, database = type(rows[0]), connections[DEFAULT_DB_ALIAS]
    fields = [each for each in model._meta.concrete_fields if rows[0].pk is not None or not each.primary_key]
    columns = []
    for field in fields:
        # Only a cell that is not yet as the database takes it needs the field's own conversion.
        plain = next((kind for fields_of, kind in PLAIN if isinstance(field, fields_of)), None)
        cells = (getattr(row, field.attname) for row in rows)
        columns.append(
            [cell if type(cell) is plain else field.get_db_prep_save(cell, database) for cell in cells]
        )
    insert_rows(model, [field.name for field in fields], list(zip(*columns, strict=True)))
    for row in rows:
        row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
