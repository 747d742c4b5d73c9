"""The processes of the CCV and of the stand-in depository, and how to tell that they have nothing to do."""

import json
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from ccvportal.common import clock
from ccvportal.custody.instructions.queries import ready_to_send
from ccvportal.custody.locations.cover import covered
from ccvportal.interchange.models import Message
from ccvportal.operations.models import StepFailure
from ccvportal.operations.timetable.turns import halting_run, next_turn
from ccvportal.stand_ins.depository import store
from ccvportal.stand_ins.depository.folder import books_in
from tests.processes import Running, ccv, get
from tests.servers import wait_for
from tests.week.harness.outside import sie

LONGEST_DELAY = 600
CLOSES_AT = "17:00"


def patiently(condition, what):
    """Ten processes may share two cores with other work, so it looks seldom and waits long."""
    wait_for(lambda: condition() or time.sleep(0.25), what, seconds=3600)


def waits_until(books):
    """The times to which the stand-in depository has put something off."""
    times = [order.next_at for order in books.orders.values() if order.next_at]
    return [*times, *(notice.leaves_at or notice.at for notice in books.outbox)]


def link_is_busy(folder, depository_waits_until):
    """In the order in which work passes along, so that none slips between two looks."""
    now = clock.now()
    return (
        covered(ready_to_send(now.date()), now.date())
        or Message.objects.filter(state=Message.State.QUEUED).exists()
        or any(folder.glob("out/*"))
        or any(moment <= now for moment in depository_waits_until())
        or any(folder.glob("in/*"))
    )


class Installation:
    def __init__(self, variables, seed):
        self.variables, self.folder = variables, Path(variables["CCV_DEPOSITORY_DIR"])
        faults = f"--faults all --seed {seed} --longest-delay {LONGEST_DELAY} --closes-at {CLOSES_AT}"
        self.commands = {
            "serve": [
                "serve",
                "--processes",
                1,
                "--bind",
                variables["CCV_PUBLIC_URL"].removeprefix("http://"),
            ],
            "worker": ["worker"],
            "beat": ["beat"],
            "fix": ["fix"],
            "depository": ["simulate", "depository", *faults.split()],
        }
        self.running, self.ended = {}, []

    @contextmanager
    def started(self):
        try:
            with sie():
                for name in self.commands:
                    self.start(name)
                patiently(self._ready, "the processes")
                yield
        except BaseException:
            for name, process in self.running.items():
                print(f"--- {name}\n{process.output[-2500:]}")
            raise
        finally:
            for name in list(self.running):
                self.kill(name)

    def _ready(self):
        health = get(f"{self.variables['CCV_PUBLIC_URL']}/healthz")
        return health and health.is_success and "Listening" in self.running["fix"].output

    def start(self, name):
        self.running[name] = Running(*self.commands[name], **self.variables)

    def kill(self, name):
        self.ended.append((name, self.running.pop(name)))
        self.ended[-1][1].kill()

    def crash(self, name):
        """Kill a process once the close has begun to send, and start it again, as systemd would."""
        sent = Message.objects.filter(direction="out", at__gte=clock.now())
        patiently(lambda: sent.exists() or (next_turn().at > clock.now() and not self._busy()), "the close")
        self.kill(name)
        self.start(name)

    def send_trades(self, file, exchange, token, start=None, until=None):
        """Those of that part of the day. With no end to it, the day's totals follow."""
        session = "--connect", self.variables["CCV_FIX_BIND"], "--exchange", exchange
        window = ("--from", start) if start else ("--until", until)
        run = ccv("simulate", "exchange", file, *session, *window, CCV_TOKEN=token)
        assert run.returncode == 0, run.stdout + run.stderr

    def verify(self):
        run = ccv("verify", **self.variables)
        assert run.returncode == 0, run.stdout + run.stderr

    def client(self, token):
        headers = {"Authorization": f"Bearer {token}", "Accept-Language": "en"}
        address = f"{self.variables['CCV_PUBLIC_URL']}/api/v1/"
        return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False)

    def depository(self):
        """The stand-in's books, to be changed as its operator's commands change them."""
        return store.opened(books_in(self.folder), create=True)

    def depository_books(self):
        return store.load(books_in(self.folder))

    def depository_waits_until(self):
        return waits_until(self.depository_books())

    def _busy(self):
        for name, each in self.running.items():
            assert each.process.poll() is None, f"{name} has ended"
        assert not (failures := list(StepFailure.objects.values_list("step", "error"))), failures
        assert not halting_run()
        return next_turn().at <= clock.now() or link_is_busy(self.folder, self.depository_waits_until)

    def settle(self):
        patiently(lambda: not self._busy() and not self._busy(), "the link to fall quiet")

    def complaints(self):
        """What the processes have logged as an error."""
        outputs = [each.output for each in (*self.running.values(), *(each for _name, each in self.ended))]
        lines = [line for output in outputs for line in output.splitlines()]
        logged = [json.loads(line) for line in lines if line.startswith('{"')]
        # To the watchdog, a clock that jumps is a worker that has been silent.
        errors = [
            each
            for each in logged
            if each["level"] in ("error", "critical") and "watchdog" not in each["logger"]
        ]
        return errors + [line for line in lines if line.startswith("Traceback") or "cannot be read" in line]
