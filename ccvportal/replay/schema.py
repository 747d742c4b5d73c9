"""Making the tables of a new database quickly."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.apps import apps
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model

from ccvportal.common.storage import tune_storage
from ccvportal.common.triggers import install_triggers

# An index takes the least work if one process sorts it in memory.
IN_ONE_GO = ("SET max_parallel_maintenance_workers = 0", "SET maintenance_work_mem = '256MB'")


def create_tables() -> None:
    """Make the tables that the migrations would, seconds sooner, each in its final shape."""
    if connection.introspection.table_names():
        call_command("migrate", verbosity=0, skip_checks=True)
        return
    with connection.schema_editor(collect_sql=True, atomic=False) as editor:
        for model in apps.get_models():
            editor.create_model(model)
        editor.create_model(MigrationRecorder.Migration)
    statements = editor.collected_sql
    with transaction.atomic(), connection.cursor() as cursor:
        # PostgreSQL takes them all at once, and so works on without Python.
        for statement in ["\n".join(statements)] if connection.vendor == "postgresql" else statements:
            cursor.execute(statement)
        mark_as_migrated()
        install_triggers()
        tune_storage()


def mark_as_migrated() -> None:
    """Record every migration as applied, in a database whose tables were made without them."""
    recorder, every = MigrationRecorder(connection), MigrationLoader(None).graph.nodes
    recorder.ensure_schema()
    recorder.migration_qs.bulk_create(recorder.Migration(app=app, name=name) for app, name in every)


def drop_indexes(model: type[Model]) -> list[str]:
    """Take the indexes and constraints that a model lists off its table. Returns the SQL that puts them back.

    PostgreSQL indexes a million rows in half the time once they are all there.
    """
    if connection.vendor != "postgresql":
        return []
    parts = [*model._meta.constraints, *(each for each in model._meta.indexes if not each.condition)]
    with connection.schema_editor() as editor:
        for part in parts:
            editor.execute(part.remove_sql(model, editor), None)
        return [str(part.create_sql(model, editor)) for part in parts]


@contextmanager
def indexing_afterwards(model: type[Model]) -> Iterator[None]:
    """Fill a new table, and only then index it."""
    statements = drop_indexes(model)
    yield
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
