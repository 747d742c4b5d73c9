"""``ccv`` commands that start at once, since they are forked from a process that has imported everything."""

import multiprocessing
import os
import resource
import signal
import sys
import threading
import time
from contextlib import suppress

from ccvportal.cli.main import main

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["tests.faults.harness.preloaded"])


def _end_with_the_harness():
    multiprocessing.parent_process().join()
    os.killpg(0, signal.SIGKILL)


def _become(name, arguments, log, largest_file):
    from tests.faults.harness.settings import own_error

    os.setpgid(0, 0)
    threading.Thread(target=_end_with_the_harness, daemon=True).start()
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output, stream.fileno())
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    os.environ["PGAPPNAME"], sys.argv, true_time = name, ["ccv", *arguments], time.time
    time.time = lambda: true_time() + own_error().total_seconds()
    main()


class Forked:
    """One command, in a process group of its own. PostgreSQL knows its connections by ``name``."""

    def __init__(self, name, arguments, log, largest_file=None):
        self.name, self.log = name, log
        log.write_text("")
        self.process = CONTEXT.Process(target=_become, args=(name, [*map(str, arguments)], log, largest_file))
        self.process.start()

    @property
    def output(self):
        return self.log.read_text()

    @property
    def has_ended(self):
        return self.process.exitcode is not None

    def signal(self, number):
        os.kill(self.process.pid, number)

    def succeed(self):
        self.process.join()
        assert self.process.exitcode == 0, self.output

    def kill(self):
        if not self.has_ended:
            # It may not have made its group yet.
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()
            self.process.join()
