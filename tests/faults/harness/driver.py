"""Moves the wall clock, sends the market's inputs at their times, and plays the staff."""

from collections import Counter, deque
from datetime import UTC, timedelta
from functools import partial

from django.conf import settings

from ccvportal.common import clock
from ccvportal.operations.checks import faults
from ccvportal.operations.models import StepFailure
from ccvportal.operations.timetable import contingency, scheduler
from ccvportal.operations.timetable.turns import halting_run, next_turn, waiting_runs


def set_clock(moment):
    new = settings.CLOCK_FILE.with_suffix(".new")
    new.write_text(moment.astimezone(UTC).isoformat())
    new.replace(settings.CLOCK_FILE)


def say(text):
    print(f"{clock.now():%a %H:%M:%S} {text}", flush=True)


class Driver:
    """Runs the steps itself, until it is given a ``cluster`` whose workers do."""

    def __init__(self, inputs):
        self.waiting = deque(inputs)
        self.acknowledged = []
        self.cluster = None

    @property
    def totals(self):
        return sum((Counter({each.kind: each.count}) for each in self.acknowledged), Counter())

    def run_until(self, end):
        """Inputs and steps up to and including that time."""
        while (moment := min([next_turn().at, *(each.at for each in list(self.waiting)[:1])])) <= end:
            set_clock(max(moment, clock.now()))
            self.send_inputs()
            self.let_steps_run()

    def send_inputs(self):
        while self.waiting and self.waiting[0].at <= clock.now():
            self.waiting[0].send(clock.stamp_now("market"))
            self.acknowledged.append(self.waiting.popleft())

    def let_steps_run(self):
        if self.cluster:
            self.cluster.wait_for(self._caught_up, "the workers")
        else:
            scheduler.run_due()
            assert self._caught_up()

    def _caught_up(self):
        turn, now = next_turn(), clock.now()
        failure = StepFailure.objects.filter(step=turn.step.name, at=turn.at).last()
        if failure and now < failure.failed_at + scheduler.RETRY_AFTER:
            assert failure.error.startswith(("OperationalError", "InterfaceError")), failure.error
            set_clock(now + scheduler.RETRY_AFTER + timedelta(seconds=1))
        return turn.at > now or halting_run()

    def disturb(self, fault, moment):
        self.run_until(moment - timedelta(seconds=1))
        fault(self.cluster, partial(set_clock, moment))
        say(fault.__name__)
        self._recover()

    def stop_everything(self, start, end):
        self.run_until(start)
        set_clock(start)
        say("everything stops")
        with self.cluster.stopped():
            set_clock(end)
        say("everything is back")
        self._recover()

    def _recover(self):
        # The worst order for the agents: the timetable catches up before they can get a word in.
        self.let_steps_run()
        # A sender that saw trouble sends its last messages again.
        for each in self.acknowledged[-3:]:
            each.send(clock.stamp_now("market"))
        self.send_inputs()
        while runs := waiting_runs():
            say(f"staff skip {runs[0].step}")
            contingency.skip_waiting_step(clock.stamp_now("staff"), runs[0], "The CCV was down.")
            self.let_steps_run()
        assert faults() == []
