"""Finds what a service wrote without telling the pages of the agent that it belongs to.

Triggers note the table and the agent of every row written, so it owes nothing to the lists that it checks.
"""

from contextlib import contextmanager
from types import SimpleNamespace

from django.apps import apps
from django.db import connection, transaction

from ccvportal.agents.models import Agent, PositionAccount, Sponsorship
from ccvportal.common import lock
from ccvportal.common.models import AuditEntry
from ccvportal.web.updates import topics
from ccvportal.web.updates.news import News
from ccvportal.web.updates.position import position_now


def _owners(model):
    """SQL for the id of each agent that a row names, itself or through a position account."""
    for field in model._meta.concrete_fields:
        if field.related_model is Agent:
            yield field.name, f"NEW.{field.column}"
        elif field.related_model is PositionAccount:
            for who in ("agent", "clearing_agent"):
                table = PositionAccount._meta.db_table
                yield field.name, f"(SELECT {who}_id FROM {table} WHERE id = NEW.{field.column})"


def _triggers(table, note):
    if connection.vendor == "sqlite":
        for event in ("INSERT", "UPDATE"):
            yield f"CREATE TEMP TRIGGER note_{event}_{table} AFTER {event} ON {table} BEGIN {note}; END"
        return
    function = f"pg_temp.note_{table}()"
    body = f"BEGIN {note}; RETURN NULL; END"
    yield f"CREATE FUNCTION {function} RETURNS trigger AS $$ {body} $$ LANGUAGE plpgsql"
    yield f"CREATE TRIGGER note AFTER INSERT OR UPDATE ON {table} FOR EACH ROW EXECUTE FUNCTION {function}"


def _install_triggers():
    with connection.cursor() as cursor:
        cursor.execute("CREATE TEMP TABLE written (place text, agent bigint)")
        for model in apps.get_models():
            label = model._meta.label
            rows = [f"('{label}', NULL)", *(f"('{label}.{name}', {sql})" for name, sql in _owners(model))]
            for statement in _triggers(model._meta.db_table, f"INSERT INTO written VALUES {', '.join(rows)}"):
                cursor.execute(statement)


def _take_written():
    with connection.cursor() as cursor:
        cursor.execute("SELECT DISTINCT place, agent FROM written")
        rows = cursor.fetchall()
        cursor.execute("DELETE FROM written")
    return rows


def _untold(written, told):
    if topics.MARKET in told:
        return
    codes = dict(Agent.objects.values_list("pk", "code"))
    for place, agent in written:
        if agent:
            own = {topic(codes[agent]) for topic in (topics.affairs, topics.books, topics.trading)}
            clients = Sponsorship.objects.filter(clearing_agent=agent).values_list("agent__code", flat=True)
            own |= set(map(topics.books, clients))
            if not told & {*own, topics.notices("agent", codes[agent])}:
                yield place
        elif not told and place.count(".") == 1:
            yield place


def watch_services(monkeypatch):
    """Counts the services that run, and gathers what is untold with the actions that wrote it.

    The triggers end with the test's transaction.
    """
    found = SimpleNamespace(services=0, untold={})

    @contextmanager
    def atomic():
        if getattr(connection, "holds_books_lock", False):
            with transaction.atomic():
                yield
            return
        _take_written()
        news, before = News(), position_now()
        with transaction.atomic():
            yield
        found.services += 1
        actions = set(AuditEntry.objects.filter(pk__gt=before.entry).values_list("action", flat=True))
        for place in _untold(_take_written(), news.between(before, position_now())):
            found.untold.setdefault(place, set()).update(actions)

    _install_triggers()
    monkeypatch.setattr(
        lock, "transaction", SimpleNamespace(atomic=atomic, set_rollback=transaction.set_rollback)
    )
    return found
