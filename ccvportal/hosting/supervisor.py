"""Keeps a few child processes running until it is told to stop."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from types import FrameType

from ccvportal.common.refusals import Refusal

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# A child that fails this often, each time within this many seconds, will not be mended by another try.
QUICK_FAILURES, QUICK_SECONDS = 5, 30


class Child:
    """One of ``hosting.roles``, in a process group of its own, so that all it forks ends with it."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.arguments = arguments
        self.name = " ".join(arguments)
        self.quick_failures = 0
        self.start()

    def start(self) -> None:
        self.started = time.monotonic()
        command = [sys.executable, "-P", "-m", "ccvportal.hosting.roles", *self.arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0)

    def restart_if_ended(self) -> None:
        if (status := self.process.poll()) is None:
            return
        self.kill()
        quick = status > 0 and time.monotonic() - self.started < QUICK_SECONDS
        self.quick_failures = self.quick_failures + 1 if quick else 0
        if self.quick_failures >= QUICK_FAILURES:
            raise Refusal(
                "process_keeps_failing", f"`{self.name}` keeps failing. Its own messages are above."
            )
        logger.warning("`%s` ended with status %s; starting it again", self.name, status)
        self.start()

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()


def supervise(
    roles: Sequence[Sequence[str]], *, grace: float, watch: Callable[[], None] | None = None
) -> None:
    """Run the child processes until told to stop.

    On a stop signal the children get ``grace`` seconds to finish, or until a second signal.
    """
    received: list[int] = []

    def note(number: int, _frame: FrameType | None) -> None:
        received.append(number)

    for number in STOP_SIGNALS:
        # Under nohup a hang-up is ignored, and must stay so.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, note)
    children = [Child(arguments) for arguments in roles]
    try:
        while not received:
            for child in children:
                child.restart_if_ended()
            if watch:
                watch()
            time.sleep(0.2)
    finally:
        for child in children:
            child.process.terminate()
        limit = time.monotonic() + grace
        while (
            len(received) < 2 and time.monotonic() < limit and any(c.process.poll() is None for c in children)
        ):
            time.sleep(0.05)
        for child in children:
            child.kill()
