"""The servers and processes of one installation, and the means to catch one of them in a write."""

import os
import re
import shutil
import socket
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg
from django.conf import settings
from django.db import connection

from ccvportal.celery import app
from tests.faults.harness.disk import Disk
from tests.faults.harness.forked import Forked
from tests.servers import wait_for

WEB = urlsplit(settings.PUBLIC_URL)
WORKERS = ("worker-1", "worker-2")
COMMANDS = {
    "web": ["serve", "--processes", 1, "--bind", WEB.netloc],
    "fix": ["fix"],
    "general": ["worker", "--queue", "general"],
    **dict.fromkeys(WORKERS, ("worker", "--queue", "timetable")),
    **dict.fromkeys(("beat-1", "beat-2"), ("beat",)),
}
# The tables whose writers can be held at their commit, with the kind of write. Every service audits.
STEP, SERVICE, SENDING = "operations_steprun", "common_auditentry", "interchange_message"
WRITES = {STEP: "INSERT", SERVICE: "INSERT", SENDING: "UPDATE"}
TRAP = """
    CREATE FUNCTION trap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        PERFORM pg_advisory_xact_lock_shared(
            hashtext(TG_TABLE_NAME), hashtext(split_part(current_setting('application_name'), '-', 1)));
        RETURN NULL;
    END $$
"""
TRAPPED = "SELECT application_name, pid FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
CHAINED = ("another exception occurred:\n\n", "the following exception:\n\n")
EXCEPTION = re.compile(r"[\w.]+(Error|Exception|DoesNotExist|Refusal)\b")
EXPECTED = re.compile("OperationalError|InterfaceError|Connection|No space left|File too large")


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Cluster:
    def __init__(self, postgres, redis, folder):
        self.postgres, self.redis, self.folder = postgres, redis, folder
        self.running, self.ended = {}, []
        self.fix_port = int(os.environ["CCV_FIX_BIND"].rpartition(":")[2])

    def __enter__(self):
        self.disk = Disk(settings.DATA_DIR)
        return self

    def __exit__(self, *_):
        self.kill(*self.running)
        self.disk.unmount()

    def administer(self, statement):
        with psycopg.connect(self.postgres.url, autocommit=True) as server:
            server.execute(statement)

    def connect(self):
        return psycopg.connect(os.environ["DATABASE_URL"], autocommit=True)

    def reset(self, *, to_kept=False):
        """No process, and an empty database and data folder, or the ones that were kept."""
        self.kill(*self.running)
        self.ended.clear()
        connection.close()
        for server in (self.postgres, self.redis):
            if not server.answers():
                server.start()
        self.redis.client.flushall()
        self.administer("DROP DATABASE IF EXISTS books WITH (FORCE)")
        self.administer(f"CREATE DATABASE books TEMPLATE {'kept' if to_kept else 'template0'}")
        # Without it, a crash would take the sequences back to where they were in the template.
        self.administer("CHECKPOINT")
        self.disk.wipe()
        if to_kept:
            shutil.copytree(self.folder / "kept", self.disk.folder, dirs_exist_ok=True)

    def keep(self):
        self.kill(*self.running)
        connection.close()
        self.administer("DROP DATABASE IF EXISTS kept")
        self.administer("CREATE DATABASE kept TEMPLATE books")
        shutil.rmtree(self.folder / "kept", ignore_errors=True)
        shutil.copytree(self.disk.folder, self.folder / "kept")

    def fork(self, name, *arguments, **limits):
        return Forked(name, arguments, self.folder / f"{name}.{len(self.ended)}.log", **limits)

    def start(self, *names, **limits):
        for name in names or COMMANDS:
            self.running[name] = self.fork(name, *COMMANDS[name], **limits)
        self.wait_for(lambda: listens(WEB.port) and listens(self.fix_port), "the servers")

    def kill(self, *names):
        for name in names:
            self.ended.append(self.running.pop(name))
            self.ended[-1].kill()
        # The web server's child outlives it by a moment.
        wait_for(lambda: "web" not in names or not listens(WEB.port), "the web server's port")

    def restart(self, name, **limits):
        self.kill(name)
        self.start(name, **limits)

    def outputs(self):
        return [(each.name, each.output) for each in (*self.ended, *self.running.values())]

    def unexpected_errors(self):
        """The exceptions that the processes logged, but for those that a fault must cause."""
        traces = (trace for _name, output in self.outputs() for trace in output.split("Traceback (most"))
        lines = (line for trace in traces if not trace.endswith(CHAINED) for line in trace.splitlines())
        return [line for line in lines if EXCEPTION.match(line) and not EXPECTED.search(line)]

    def _revive_false_starts(self):
        """One that starts while the database is away says so and ends, and systemd starts it again."""
        for name, each in list(self.running.items()):
            if each.has_ended:
                assert "Cannot use the database" in each.output[:500], f"{name} did not survive"
                self.ended.append(each)
                self.running[name] = self.fork(name, *COMMANDS[name])

    def wait_for(self, condition, what):
        """It looks less often the longer it has waited, so as to leave a busy machine to the work."""
        began = time.monotonic()

        def holds():
            self._revive_false_starts()
            return condition() or time.sleep(min(1, (time.monotonic() - began) / 5))

        return wait_for(holds, what, seconds=600)

    def nudge(self, task):
        """Have a worker run a periodic task now, to spare the wait for beat."""
        if self.redis.answers():
            app.send_task("harness.nudge", [task], queue=app.amqp.router.route({}, task)["queue"].name)

    def queued(self, queue):
        return self.redis.answers() and self.redis.client.llen(queue)

    def install_traps(self):
        with connection.cursor() as cursor:
            cursor.execute(TRAP)
            for table, write in WRITES.items():
                cursor.execute(
                    f"CREATE CONSTRAINT TRIGGER trap AFTER {write} ON {table} "
                    "INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION trap()"
                )

    @contextmanager
    def committing(self, table, kind, provoke):
        """Gives the name and the backend of a process of that kind that is held in its COMMIT.

        The commit goes through when the block ends, unless its backend has been ended.
        """
        trap = self.connect()
        try:
            trap.execute("SELECT pg_advisory_lock(hashtext(%s), hashtext(%s))", [table, kind])
            provoke()
            ours = [trap.info.backend_pid]
            yield self.wait_for(lambda: trap.execute(TRAPPED, ours).fetchone(), f"a commit by {kind}")
        finally:
            trap.close()

    def has_caught_a_commit(self):
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ShareLock' AND NOT granted"
            )
            return bool(cursor.fetchone())

    def end_backends(self, condition):
        self.administer(f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE {condition}")

    @contextmanager
    def without_room(self, name, but_for):
        """Where the disk cannot be filled, that process may write no file longer than a few bytes."""
        if self.disk.can_fill:
            with self.disk.full(but_for):
                yield
        else:
            self.restart(name, largest_file=max(but_for, 100))
            yield
            self.restart(name)

    @contextmanager
    def stopped(self):
        self.kill(*self.running)
        self.redis.stop()
        self.postgres.stop()
        connection.close()
        yield
        self.postgres.start()
        self.redis.start()
        self.start()
