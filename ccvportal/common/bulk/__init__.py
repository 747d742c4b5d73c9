"""Reads and writes of very many rows, in a number of statements that does not grow with them."""

from ccvportal.common.bulk.columns import CHUNK
from ccvportal.common.bulk.instances import insert_all
from ccvportal.common.bulk.reads import (
    FEW,
    Probing,
    among,
    fetch_bytes,
    fetch_integers,
    look_up,
    next_id,
    take_ids,
)
from ccvportal.common.bulk.writes import (
    Row,
    add_to_row,
    insert_arrays,
    insert_row,
    insert_rows,
    instant,
    save_fields,
    update_row,
    update_rows,
    upsert_rows,
)

__all__ = [
    "CHUNK",
    "FEW",
    "Probing",
    "Row",
    "add_to_row",
    "among",
    "fetch_bytes",
    "fetch_integers",
    "insert_all",
    "insert_arrays",
    "insert_row",
    "insert_rows",
    "instant",
    "look_up",
    "next_id",
    "save_fields",
    "take_ids",
    "update_row",
    "update_rows",
    "upsert_rows",
]
