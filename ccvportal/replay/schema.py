"""Making the tables of a new database quickly."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model

from ccvportal.common.storage import tune_storage
from ccvportal.common.triggers import install_triggers


def create_tables() -> None:
    """Make the tables that the migrations would, seconds sooner, each in its final shape."""
    if connection.introspection.table_names():
        call_command("migrate", verbosity=0, skip_checks=True)
        return
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            editor.create_model(model)
        editor.create_model(MigrationRecorder.Migration)
        mark_as_migrated()
        install_triggers()
        tune_storage()


def mark_as_migrated() -> None:
    """Record every migration as applied, in a database whose tables were made without them."""
    recorder, every = MigrationRecorder(connection), MigrationLoader(None).graph.nodes
    recorder.ensure_schema()
    recorder.migration_qs.bulk_create(recorder.Migration(app=app, name=name) for app, name in every)


@contextmanager
def indexing_afterwards(model: type[Model]) -> Iterator[None]:
    """Fill a new table and only then index it, which on PostgreSQL takes half as long for a million rows."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.schema_editor() as editor:
        for constraint in model._meta.constraints:
            editor.remove_constraint(model, constraint)
        for index in model._meta.indexes:
            editor.remove_index(model, index)
        yield
        for constraint in model._meta.constraints:
            editor.add_constraint(model, constraint)
        for index in model._meta.indexes:
            editor.add_index(model, index)
