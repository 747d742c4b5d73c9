"""The session's state machine with a database in memory, for the table of cases and for fuzzing."""

from ccvportal.interchange.exchanges.session.rules.backlog import Report, Resend
from ccvportal.interchange.exchanges.session.rules.logon import numbering_fault, read_logon
from ccvportal.interchange.exchanges.session.rules.outbound import Answer, Sent
from ccvportal.interchange.exchanges.session.rules.session import Session
from ccvportal.interchange.exchanges.session.rules.wire import Framer, TooLong, body_of
from tests.fix import messages

START = 1_741_014_000.0


class Desk:
    def __init__(self, logon="35=A 34=1 98=0 108=30", next_in=1, next_out=1):
        self.now, self.framer, self.busy = START, Framer(), False
        self.booked, self.kept = [], []
        (first,) = self.framer.feed(messages.message(logon, self.now))
        terms = read_logon(first, ["BMV"], self.now)
        assert numbering_fault(terms, next_in, next_out) is None
        self.session = Session(terms, next_in, next_out, self.now)
        self.work()

    def feed(self, data):
        try:
            for message in self.framer.feed(data):
                if message:
                    self.session.receive(message, self.now)
        except TooLong:
            self.framer = Framer()
            self.session.end("Too long", self.now)
        self.work()

    def wait(self, seconds, listening=True):
        for _second in range(seconds):
            self.now += 1
            self.session.tick(self.now, listening)

    def work(self):
        session = self.session
        while session.backlog and not self.busy:
            job = session.backlog.jobs[0]
            if isinstance(job, Report):
                reports, first = session.backlog.batch(), session.out.hold()
                answers = [Answer(b"AR", body_of([(571, each.message.get(571))])) for each in reports]
                self.booked += [each.message.get(571).decode("latin-1") for each in reports]
                self.kept += [Sent(number, self.now, each) for number, each in enumerate(answers, first)]
                session.answered(len(reports), answers, self.now, self.now)
            elif isinstance(job, Resend):
                last = min(job.last or session.out.next, session.out.next - 1)
                kept = [each for each in self.kept if job.first <= each.number <= last]
                session.out.resend(job.first, last, kept, self.now)
                session.answered(1, [], self.now, self.now)
            else:
                self.kept = []
                session.restarted(self.now)

    def heard(self):
        return messages.parsed(messages.new_parser(), self.session.out.take())
