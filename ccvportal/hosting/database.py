"""What state the database is in, asked before anything is made in it or run on it."""

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from ccvportal.common.models import Installation

# Migrating an empty database fills these.
BOOKKEEPING = {"auth_permission", "django_content_type", "django_migrations"}


def holds_data() -> bool:
    with connection.cursor() as cursor:
        for table in set(connection.introspection.table_names()) - BOOKKEEPING:
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")
            if cursor.fetchone():
                return True
    return False


def installed_mode() -> str | None:
    """Whether this database is live, a demo or a replay; None if nothing was ever installed in it."""
    if Installation._meta.db_table not in connection.introspection.table_names():
        return None
    return Installation.objects.values_list("mode", flat=True).first()


def unknown_migration() -> str | None:
    """One that a later version has applied, and this one lacks."""
    loader = MigrationLoader(connection)
    return next((".".join(key) for key in sorted(loader.applied_migrations) if key not in loader.graph), None)


def needs_migrating() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
