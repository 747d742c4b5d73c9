import threading
from contextlib import ExitStack

from ccvportal.hosting import lanes


class Reader(threading.Thread):
    def __init__(self, turnstile):
        super().__init__(daemon=True)
        self.turnstile, self.inside, self.done = turnstile, threading.Event(), threading.Event()
        self.start()

    def run(self):
        with self.turnstile.turn():
            self.inside.set()
            self.done.wait()


def readers_inside(turnstile, stack):
    readers = [Reader(turnstile) for _each in range(lanes.READERS_AT_ONCE)]
    for reader in readers:
        stack.callback(reader.done.set)
        assert reader.inside.wait(30)
    return readers


def test_a_reader_waits_for_one_of_those_inside_to_leave(monkeypatch):
    monkeypatch.setattr(lanes, "SLOW_SECONDS", 600)
    with ExitStack() as stack:
        first, *_others = readers_inside(turnstile := lanes.Turnstile(), stack)
        stack.callback((late := Reader(turnstile)).done.set)
        assert not late.inside.wait(0.1)
        first.done.set()
        assert late.inside.wait(30)


def test_slow_readers_hold_up_nobody():
    with ExitStack() as stack:
        readers_inside(turnstile := lanes.Turnstile(), stack)
        readers_inside(turnstile, stack)
