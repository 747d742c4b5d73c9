"""The web server, a worker, beat and the live exposure. As a module, this is a child of the supervisor."""

import contextlib
import gc
import logging
import os
import signal
import sys
import threading
import warnings
from importlib import import_module
from typing import Any

import django
from celery.exceptions import SecurityWarning
from django.conf import settings
from django.db import connections

from ccvportal.celery import app
from ccvportal.hosting import broker


def web(bind: str, processes: int = 1, threads: int = 8) -> None:
    from gunicorn.app.base import BaseApplication

    from ccvportal.hosting import lanes

    options = {
        "bind": bind,
        "workers": processes,
        # Threads, since a request that waits for the books' lock must not keep the others waiting.
        "worker_class": "ccvportal.hosting.web_worker.LingeringWorker",
        "threads": lanes.threads_for(threads),
        "timeout": 120,
        "graceful_timeout": 2 if settings.DEMO else 30,
        "forwarded_allow_ips": ",".join(settings.TRUSTED_PROXIES),
        "control_socket_disable": True,
        # Gunicorn's own lines go through the same formatter. Its access log would hold one-time links.
        "logconfig_dict": settings.LOGGING
        | {"loggers": {"gunicorn.error": {"propagate": True}, "gunicorn.access": {"propagate": False}}},
        "post_worker_init": lambda _worker: _start_watchdog(),
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name in options.keys() & self.cfg.settings.keys():
                self.cfg.set(name, options[name])

        def load(self) -> Any:
            from ccvportal.wsgi import application

            _collect_little_and_often()
            return lanes.Lanes(application, threads)

    connections.close_all()
    # A new PostgreSQL connection costs more than most pages do. Each seat keeps its own.
    connections.settings["default"]["CONN_MAX_AGE"] = 600
    Server().run()


def _collect_little_and_often() -> None:
    """Pages leave many cycles. At the steps' threshold, collecting them stops every reader for 0.1 s."""
    import_module(settings.ROOT_URLCONF)
    gc.collect()
    gc.freeze()
    gc.set_threshold(10_000)


def worker(queue: str) -> None:
    """Run a Celery worker.

    One task at a time: steps run in order anyway, and more work is met with more workers.
    """
    # Celery writes a farewell straight to standard output, which would break the stream of JSON lines.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    logging.captureWarnings(True)
    if settings.DEMO:
        warnings.simplefilter("ignore", SecurityWarning)  # About running as root, as in a container.
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    name = f"{queue}-{os.getpid()}@%h"
    broker.stand_by(queue.split(","))
    app.start(["--quiet", "worker", "--pool=solo", f"--queues={queue}", f"--hostname={name}", *quiet])


def beat() -> None:
    _start_watchdog(beat=True)
    app.start(["--quiet", "beat"])


def exposure() -> None:
    from ccvportal.hosting import exposure_service

    exposure_service.run()


def _start_watchdog(*, beat: bool = False) -> None:
    from ccvportal.hosting import watchdog

    watchdog.start(beat=beat)


def _end_with_supervisor() -> None:
    """End this process when its supervisor does.

    The supervisor holds the other end of standard input, which closes even if it is killed.
    """
    with contextlib.suppress(OSError):
        os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    # A background process group is stopped if it writes to a terminal set to `tostop`.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    django.setup()
    match sys.argv[1:]:
        case ["web", address]:
            web(address)
        case ["worker", queues]:
            worker(queues)
        case ["beat"]:
            beat()
        case ["exposure"]:
            exposure()
