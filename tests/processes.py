"""Running ``ccv`` as its users do: in another process, with nothing inherited from the tests' settings."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

from tests.servers import wait_for

ROOT = Path(__file__).resolve().parent.parent
CCV = Path(sys.executable).with_name("ccv")
SAFE_SETTINGS = {
    "CCV_SECRET_KEY": "a-key-for-the-tests-and-for-nothing-else-0123456789-abcdefgh",
    "CCV_PUBLIC_URL": "http://127.0.0.1:8000",
}


def environment(**variables):
    ours = ("CCV_", "DJANGO_", "CELERY_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return inherited | {name: str(value) for name, value in variables.items()}


def ccv(*arguments, cwd=None, program=CCV, **variables):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment(**variables), capture_output=True, text=True)


def get(url, **options):
    """The response, or None while nothing listens there."""
    with contextlib.suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False, timeout=60, **options)


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.strip().startswith("Z")


class Running:
    """A ``ccv`` command in the background, in a process group of its own."""

    def __init__(self, *arguments, cwd=None, program=CCV, **variables):
        self.log = tempfile.NamedTemporaryFile(prefix="ccv-log-")  # noqa: SIM115
        self.process = subprocess.Popen(
            [program, *map(str, arguments)],
            cwd=cwd,
            env=environment(**variables),
            stdin=subprocess.DEVNULL,
            stdout=self.log,
            stderr=self.log,
            process_group=0,
        )

    @property
    def output(self):
        return Path(self.log.name).read_text()

    def wait_for(self, condition, what):
        def holds():
            assert self.process.poll() is None, self.output
            return condition()

        return wait_for(holds, what)

    def wait_until_ok(self, url):
        return self.wait_for(lambda: (answer := get(url)) and answer.is_success and answer, url)

    def children(self):
        """Each child's command line, by its process id."""
        listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
        rows = (line.split(maxsplit=2) for line in listing.splitlines())
        return {int(pid): command for pid, parent, command in rows if int(parent) == self.process.pid}

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(timeout=120)

    def kill(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        print(self.output)  # pytest shows it if the test fails.
        self.log.close()
