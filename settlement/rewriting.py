"""Writing changed fields of many loaded rows in one statement."""

from collections.abc import Sequence
from typing import Any

from django.db import models


def rewrite(rows: Sequence[Any], fields: list[str]) -> None:
    """An upsert, since ``bulk_update`` builds a CASE for each field and takes seconds for a thousand rows."""
    if rows:
        model: type[models.Model] = type(rows[0])
        model._default_manager.bulk_create(
            rows, update_conflicts=True, unique_fields=["pk"], update_fields=fields
        )
