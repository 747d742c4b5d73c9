"""Making the tables of a replay's database."""

from django.apps import apps
from django.core.management import call_command
from django.db import connection

from ccvportal.common.triggers import install_triggers


def create_tables(*, throwaway: bool) -> None:
    """A database that is kept gets the migrations. One that is thrown away gets only their result, sooner."""
    if not throwaway:
        call_command("migrate", verbosity=0, skip_checks=True)
        return
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            editor.create_model(model)
    install_triggers()
