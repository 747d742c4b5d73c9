import pytest
from django.db import connection
from django.db.utils import ConnectionHandler

from ccvportal.settings.databases import database
from tests.processes import ccv

# Django's own migration and model disagree on the width of its id. Roles are not groups, so it stays empty.
UNUSED = "auth_group_permissions"


def schema(of):
    """Names that Django invents, and the order of columns, depend on how a table came to be."""
    found = {}
    with of.cursor() as cursor:
        for table in set(of.introspection.table_names()) - {UNUSED}:
            columns = of.introspection.get_table_description(cursor, table)
            rules = of.introspection.get_constraints(cursor, table).values()
            found[table] = (
                sorted((column.name, column.type_code, column.null_ok) for column in columns),
                sorted(
                    str([rule[key] for key in ("columns", "unique", "check", "foreign_key")])
                    for rule in rules
                ),
            )
        cursor.execute("SELECT app, name FROM django_migrations ORDER BY app, name")
        return found, cursor.fetchall()


@pytest.mark.slow
@pytest.mark.django_db
def test_tables_made_at_once_are_those_of_the_migrations(request, tmp_path):
    url = request.getfixturevalue("postgres_url") if connection.vendor == "postgresql" else ""
    run = ccv("migrate", CCV_DATA_DIR=tmp_path, DATABASE_URL=url, CCV_DEMO="true")
    assert run.returncode == 0, run.stderr
    migrated = ConnectionHandler({"default": database(url, tmp_path, throwaway=True)})["default"]
    try:
        assert schema(migrated) == schema(connection)
    finally:
        migrated.close()
