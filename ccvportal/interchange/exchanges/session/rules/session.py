"""A logged-on FIX session, as a state machine.

Messages and the time go in. Out come bytes to send (``out``) and work for the database (``backlog``).
"""

from collections import deque
from collections.abc import Sequence

from ccvportal.interchange.exchanges.session.rules import faults
from ccvportal.interchange.exchanges.session.rules.backlog import Backlog, Early, Report, Resend, Reset
from ccvportal.interchange.exchanges.session.rules.faults import Fault, Reason
from ccvportal.interchange.exchanges.session.rules.logon import Logon, too_low
from ccvportal.interchange.exchanges.session.rules.outbound import Answer, Outbound, route_back
from ccvportal.interchange.exchanges.session.rules.wire import Message, body_of

# A reply keeps its place behind the reports that came before it, unless the books keep those waiting.
REPLY_SECONDS, LOGOUT_SECONDS = 2.0, 8.0
# Silence is measured in heartbeat intervals. With no interval, or a longer one, this stands for it.
LONGEST_INTERVAL = 120
TEST_AFTER, DEAD_AFTER = 1.2, 2.4
# A gap that does not shrink is asked for again, and in the end ends the session.
GAP_SECONDS, GAP_REQUESTS = 10, 4
MOST_REPLIES = 1_000


class Session:
    def __init__(self, logon: Logon, next_in: int, next_out: int, now: float) -> None:
        """Accept a Logon that has no ``numbering_fault``. After a reset, both numbers are 1."""
        self.logon, self.next_in, self.now = logon, next_in, now
        self.out = Outbound(logon.version, logon.target, logon.sender, next_out, now)
        self.backlog, self.early = Backlog(), Early()
        self.replies: deque[tuple[int, float, Answer]] = deque()
        self.heard_at = self.listening_since = now
        self.tested = False
        self.behind_since: float | None = None
        self.asked_to, self.asked_at, self.requests = 0, now, 0
        self.skipped = self.rejected = 0
        self.last_rejection = ""
        self.ending, self.awaits_logout = "", False
        self.out.send(self._logon_reply(logon.reset, next_in + (logon.number == next_in)), now)
        if logon.expects and logon.expects < next_out:
            self.backlog.add(Resend(logon.expects, next_out))
        if logon.expects and logon.number > next_in:
            # Our NextExpectedMsgSeqNum has asked for the gap already.
            self.asked_to = logon.number
        self._in_turn(logon.number, None)

    @property
    def is_over(self) -> bool:
        """Whether the last word has been written, and the connection should close."""
        return bool(self.ending) and not self.replies and not self.out.held

    def receive(self, message: Message, now: float) -> None:
        self.now = self.heard_at = now
        self.tested = False
        number, kind = message.number(34), message.type
        if self.ending:
            self.next_in += kind == faults.LOGOUT and number == self.next_in
            self.awaits_logout &= kind != faults.LOGOUT
        elif message.version != self.logon.version:
            self.end("Incorrect BeginString", now)
        elif number is None:
            self.end("MsgSeqNum is missing or is not a number", now)
        elif fault := self._fatal_fault(message):
            self._reject(number, message, fault)
            self.next_in += number == self.next_in
            self.end(fault.reason.text, now)
        elif kind == faults.LOGON and message.flag(141) and number == 1 and not faults.fault_of(message):
            self.next_in, self.early, self.asked_to = 2, Early(), 0
            self.backlog.add(Reset())
        elif kind == faults.SEQUENCE_RESET and not message.flag(123):
            self._jump(number, message)
        elif number < self.next_in:
            self._too_low(number, message)
        elif number > self.next_in and kind in (faults.RESEND_REQUEST, faults.LOGOUT):
            # These do not wait for the gap: two sides that each miss something would wait for ever.
            self._act(number, message)
            self._in_turn(number, None)
        else:
            self._in_turn(number, message)

    def tick(self, now: float, listening: bool = True) -> None:
        """Let time pass. While we are not ``listening``, the exchange's silence is our own doing."""
        self.now = now
        self._send_replies()
        if not listening:
            self.listening_since = self.asked_at = now
            self.behind_since = self.behind_since or now
        if self.ending or self.out.held is not None:
            return
        interval = min(self.logon.heartbeat or LONGEST_INTERVAL, LONGEST_INTERVAL)
        silence = now - max(self.heard_at, self.listening_since)
        if silence >= DEAD_AFTER * interval and self.tested:
            self.ending = "No answer to a TestRequest"
        elif silence >= TEST_AFTER * interval and not self.tested:
            self.tested = True
            self.out.send(Answer(faults.TEST_REQUEST, body_of([(112, f"TEST-{self.out.next}")])), now)
        elif self.asked_to >= self.next_in and now - self.asked_at >= GAP_SECONDS:
            self._ask_again()
        elif not self.tested and 0 < self.logon.heartbeat <= now - self.out.wrote_at:
            self.out.send(Answer(faults.HEARTBEAT, b""), now)

    def end(self, why: str, now: float, asked: bool = False) -> None:
        """Take nothing more, and log out once what was taken has been answered."""
        if not self.ending:
            self.ending, self.awaits_logout, self.now = why, not asked, now
            self._reply(Answer(faults.LOGOUT, b"" if asked else body_of([(58, why)])), LOGOUT_SECONDS)

    def abandon(self, why: str, now: float) -> None:
        """Log out at once. The backlog stays unanswered, and is asked for again at the next logon."""
        self.end(why, now)
        self._send_replies(all_now=True)

    def answered(self, jobs: int, answers: Sequence[Answer], numbered_at: float, now: float) -> None:
        """The first ``jobs`` of the backlog are done, and their answers are stored."""
        self.now = now
        self.out.release(answers, numbered_at, now)
        self.backlog.finish(jobs)
        self._send_replies()

    def restarted(self, now: float) -> None:
        """The ``Reset`` at the front of the backlog is stored."""
        self.out.next = 1
        self.answered(1, [self._logon_reply(True, 2)], now, now)

    def _logon_reply(self, reset: bool, expected: int) -> Answer:
        logon = self.logon
        terms = [(98, 0), (108, logon.heartbeat), (141, "Y" if reset else None)]
        extras = [(789, expected if logon.expects else None), (1137, logon.application)]
        return Answer(faults.LOGON, body_of([*terms, *extras]))

    def _fatal_fault(self, message: Message) -> Fault | None:
        for tag, name in ((b"49", self.logon.sender), (b"56", self.logon.target)):
            # One that is missing or empty is a lesser fault.
            if (given := message.values.get(tag)) and given != name and given.upper() != name.upper():
                return Fault(Reason.COMP_ID, int(tag))
        # What waited in the network while we were not listening is as old as that wait.
        if (sent := faults.sent_at(message, self.behind_since or self.now, self.now)) is None:
            return Fault(Reason.SENDING_TIME, 52)
        if self.behind_since and sent > self.now - faults.CLOCK_SECONDS / 2:
            self.behind_since = None
        return None

    def _too_low(self, number: int, message: Message) -> None:
        if not message.flag(43):
            self.end(too_low(self.next_in, number), self.now)
        elif (fault := faults.fault_of(message)) and fault.tag == 122:
            self._reject(number, message, fault)

    def _in_turn(self, number: int, message: Message | None) -> None:
        if number > self.next_in:
            self.early.add(number, message)
        else:
            self.next_in += 1
            self.asked_at, self.requests = self.now, 0
            if message:
                self._act(number, message)
        self._catch_up()

    def _catch_up(self) -> None:
        while self.next_in in self.early.messages and not self.ending:
            self.next_in += 1
            if message := self.early.pop(self.next_in - 1):
                self._act(self.next_in - 1, message)
        if self.asked_to < self.next_in <= self.early.highest and not self.ending:
            self._ask_again()

    def _ask_again(self) -> None:
        self.asked_to, self.asked_at, self.requests = self.early.highest, self.now, self.requests + 1
        if self.requests > GAP_REQUESTS:
            self.end(f"Message {self.next_in} was asked for {GAP_REQUESTS} times and has not come", self.now)
        else:
            self._reply(Answer(faults.RESEND_REQUEST, body_of([(7, self.next_in), (16, 0)])))

    def _act(self, number: int, message: Message) -> None:
        kind = message.type
        if fault := faults.fault_of(message):
            self._reject(number, message, fault)
        elif kind not in faults.ADMIN:
            self.backlog.add(Report(number, message))
        elif kind == faults.TEST_REQUEST:
            self._reply(Answer(faults.HEARTBEAT, body_of([(112, message.get(112))])))
        elif kind == faults.RESEND_REQUEST:
            first, last = message.number(7) or 0, message.number(16) or 0
            if not first or 0 < last < first:
                self._reject(number, message, Fault(Reason.OUT_OF_RANGE, 16 if first else 7))
            else:
                self.backlog.add(Resend(first, last))
        elif kind == faults.SEQUENCE_RESET:
            if (following := message.number(36) or 0) <= number:
                self._reject(number, message, Fault(Reason.OUT_OF_RANGE, 36))
            else:
                self._skip_to(following)
        elif kind == faults.LOGOUT:
            self.end("The exchange logged out", self.now, asked=True)
        elif kind == faults.LOGON and not message.flag(43):
            self.end("A Logon came in a session that is logged on", self.now)

    def _jump(self, number: int, message: Message) -> None:
        """A SequenceReset that is no gap fill. Its own number does not count."""
        following = message.number(36) or 0
        fault = faults.fault_of(message)
        if fault or following < self.next_in:
            self._reject(number, message, fault or Fault(Reason.OUT_OF_RANGE, 36))
        else:
            self.skipped += following - self.next_in - len(self.early.between(self.next_in, following))
            self._skip_to(following)
            self._catch_up()

    def _skip_to(self, following: int) -> None:
        # A report that did arrive is a trade, although its sender now passes over its number.
        for number in self.early.between(self.next_in, following):
            if (message := self.early.pop(number)) and message.type not in faults.ADMIN:
                self._act(number, message)
        self.next_in = following

    def _reject(self, number: int, message: Message, fault: Fault) -> None:
        self.rejected += 1
        self.last_rejection = f"message {number}: {fault.reason.text} ({fault.tag or 35})"
        about = [(45, number), (371, fault.tag), (372, message.type[:16]), (373, fault.reason.code)]
        self._reply(Answer(faults.REJECT, route_back(message) + body_of([*about, (58, fault.reason.text)])))

    def _reply(self, answer: Answer, patience: float = REPLY_SECONDS) -> None:
        if answer.type != faults.LOGOUT and self.logon.heartbeat:
            patience = min(patience, self.logon.heartbeat / 2)
        self.replies.append((self.backlog.added, self.now + patience, answer))
        self._send_replies()

    def _send_replies(self, all_now: bool = False) -> None:
        while self.replies:
            after, deadline, answer = self.replies[0]
            waits = after > self.backlog.done and self.now < deadline and len(self.replies) < MOST_REPLIES
            if waits and not all_now:
                break
            self.replies.popleft()
            self.out.send(answer, self.now)
