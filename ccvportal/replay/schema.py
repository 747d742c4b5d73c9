"""Making the tables of a new database quickly."""

from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from ccvportal.common.bulk import store_bytes_plainly
from ccvportal.common.triggers import install_triggers


def create_tables() -> None:
    """Make the tables that the migrations would, seconds sooner, each in its final shape."""
    if connection.introspection.table_names():
        call_command("migrate", verbosity=0, skip_checks=True)
        return
    record = MigrationRecorder.Migration
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            editor.create_model(model)
        editor.create_model(record)
        record.objects.bulk_create(
            record(app=app, name=name) for app, name in MigrationLoader(None).graph.nodes
        )
        install_triggers()
        store_bytes_plainly()
