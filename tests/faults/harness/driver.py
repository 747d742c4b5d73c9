"""Moves the wall clock, has the market send its inputs at their times, and plays the staff."""

from collections import Counter, deque
from datetime import timedelta

from django.db.models import Sum

from ccvportal.common import clock
from ccvportal.discipline.models import SignOfLife
from ccvportal.interchange.models import Receipt
from ccvportal.operations.checks import faults
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable import scheduler
from ccvportal.operations.timetable.turns import halting_run, next_turn, waiting_runs
from settlement.models import Trade
from tests.faults.harness.outside import LINK, Depository, Portal, send_over_fix
from tests.faults.harness.story import FIX, FOLDER, HTTP
from tests.faults.harness.wall import set_clock
from tests.week.harness.back_offices import answer
from tests.week.harness.installation import link_is_busy


class Driver:
    def __init__(self, cluster, tokens, seed, inputs, acknowledged=()):
        self.cluster, self.portal, self.depository = cluster, Portal(tokens), Depository(seed)
        self.waiting, self.acknowledged = deque(inputs), list(acknowledged)
        self.log = []

    def note(self, text):
        self.log.append(f"{clock.now():%a %H:%M:%S} {text}")

    def move_to(self, moment):
        """The time in between passes in no time, so this leaves the signs that the portal would have."""
        if moment > clock.now():
            SignOfLife.objects.update_or_create(id=1, defaults={"at": moment})
            set_clock(moment)

    def _next_stop(self):
        return min([next_turn().at, *(each.at for each in list(self.waiting)[:1])])

    def run_until(self, end):
        """Inputs and steps up to and including that time."""
        while (moment := self._next_stop()) <= end:
            self.move_to(moment)
            self.send_inputs()
            self.let_steps_run()
        self.move_to(end)

    def run_up_to(self, moment):
        self.run_until(moment - timedelta(seconds=1))

    def finish_the_day(self):
        """Until the depository has done and said all that it put off."""
        self.settle_link()
        while self.depository.waits_until:
            self.move_to(max(self.depository.waits_until))
            self.settle_link()

    def send_inputs(self, *, up_to=None):
        """Those that are due. It stops at the first that comes by the way ``up_to``, and returns that."""
        while self.waiting and self.waiting[0].at <= clock.now():
            sent = self.waiting.popleft()
            if sent.way == up_to:
                return sent
            self.send(sent)
        return None

    def pay(self, sent):
        if sent.kind == "payments":
            self.depository.transfer(sent.rows, advise=sent.way == FOLDER)

    def send(self, sent):
        """With no fault under way, it must be taken at the first try."""
        self.pay(sent)
        if sent.way == FOLDER:
            self.settle_link()
        else:
            self._send_once(sent)
        self.acknowledged.append(sent)

    def over_fix(self, sent):
        return send_over_fix(self.cluster.fix_port, self.portal.tokens["bmv"], sent.rows)

    def _send_once(self, sent):
        if sent.way == FIX:
            self.over_fix(sent)
        else:
            answer(self.portal.send(sent))

    def let_steps_run(self):
        self.wait_for_steps()
        self.settle_link()

    def wait_for_steps(self, *, nudge=True, unless=bool):
        """Without ``nudge``, the workers have only beat's ticks."""
        if not self._caught_up():
            if nudge:
                self.cluster.nudge("timetable.tick")
            self.cluster.wait_for(lambda: self._caught_up() or unless(), "the workers")
        assert not StepRun.objects.filter(at__gt=clock.now()).exists(), "a step ran before its time"

    def _caught_up(self):
        turn, now = next_turn(), clock.now()
        if turn.at > now:
            return True
        failure = StepFailure.objects.filter(step=turn.step.name, at=turn.at).last()
        if failure and now < failure.failed_at + scheduler.RETRY_AFTER:
            assert failure.error.startswith(("OperationalError", "InterfaceError")), failure.error
            self.move_to(now + scheduler.RETRY_AFTER + timedelta(seconds=1))
            self.cluster.nudge("timetable.tick")
        return halting_run()

    def _link_is_busy(self):
        """A confirmation may free another instruction, so what comes in is looked at first as well."""
        return any(LINK.glob("in/*")) or link_is_busy(LINK, list)

    def settle_link(self):
        """Until both ends of the folder have nothing to do. A file that has left ``in/`` is acknowledged."""

        def quiet():
            if self.depository.has_work():
                self.depository.work()
            elif not self.depository.finish_files() and not self._link_is_busy():
                return True
            if not self.cluster.queued("general"):
                self.cluster.nudge("depository.exchange")
            return False

        self.cluster.wait_for(quiet, "the folder to fall quiet")

    def recover(self):
        # The worst order for the agents: the timetable catches up before they can get a word in.
        self.let_steps_run()
        self.check_acknowledged()
        # A sender that saw trouble sends its last message again.
        for way in (HTTP, FIX):
            self._send_once(next(each for each in reversed(self.acknowledged) if each.way == way))
        self.send_inputs()
        while runs := waiting_runs():
            self.note(f"staff skip {runs[0].step}")
            self.portal.skip(runs[0])
            self.let_steps_run()
        self.check_acknowledged()
        assert (broken := faults()) == [], broken

    def check_acknowledged(self):
        """The books hold once each trade and each payment that was acknowledged, and no other."""
        rows = {"trades": [], "payments": []}
        for each in self.acknowledged:
            rows[each.kind] += each.rows
        sent = len(rows["trades"]), sum(trade.quantity for trade in rows["trades"])
        held = Trade.objects.count(), Trade.objects.aggregate(shares=Sum("quantity"))["shares"]
        assert held == sent, f"trades and shares: {held} are held, and {sent} were acknowledged"
        paid = Counter((one.asset, one.amount) for one in rows["payments"])
        credited = Counter(Receipt.objects.filter(state="credited").values_list("asset", "amount"))
        assert credited == paid, f"lost: {paid - credited}; doubled: {credited - paid}"
