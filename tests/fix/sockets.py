"""``ccv fix`` in a process of its own, and an exchange that talks to it by hand."""

import socket
import time
from contextlib import suppress

from tests.fix import messages
from tests.processes import Running
from tests.servers import free_port


class Service(Running):
    def __init__(self, url, *arguments, port=None, quiet=False, **variables):
        self.port, self.quiet = port or free_port(), quiet
        super().__init__(
            "fix", "--bind", f"127.0.0.1:{self.port}", "--database", url, *arguments, **variables
        )

    def __enter__(self):
        self.wait_for(lambda: "Listening for FIX" in self.output, "ccv fix")
        return self

    def __exit__(self, *error):
        if self.quiet and not error[0]:
            self.kill()
        else:
            super().__exit__(*error)


class Exchange:
    def __init__(self, service, token="", number=1, sender="BMV", version="FIX.4.4", tls=None):
        # The limit only keeps a broken run from hanging.
        self.socket = socket.create_connection(("127.0.0.1", service.port), timeout=120)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self.token, self.number, self.sender, self.version = token, number, sender, version
        self.parser, self.heard = messages.new_parser(), []

    def numbered(self, *texts):
        """Each is a MsgType and its fields, such as "1 112=x"."""
        data, now = bytearray(), time.time()
        for text in texts:
            kind, _space, rest = text.partition(" ")
            data += messages.message(f"35={kind} 34={self.number} {rest}", now, self.sender, self.version)
            self.number += 1
        return data

    def send(self, *texts):
        self.socket.sendall(self.numbered(*texts))
        return self

    def log_on(self, more="", heartbeat=60):
        return self.send(f"A 98=0 108={heartbeat} 554={self.token or '-'} {more}")

    def next(self):
        """The next message, or None once the CCV has closed the connection."""
        with suppress(ConnectionResetError):
            while not self.heard and (data := self.socket.recv(4096)):
                self.heard += messages.parsed(self.parser, data)
        return self.heard.pop(0) if self.heard else None

    def expect(self, *texts):
        """The next messages must have these fields; None stands for the end. Returns the last."""
        for text in texts:
            got = self.next()
            assert got is None if text is None else got and messages.matches(got, text), (text, got)
            if text is None:
                self.socket.close()
        return got

    def until(self, text):
        """Pass over heartbeats, and answer test requests, up to a message with these fields."""
        while not messages.matches(got := self.next(), text):
            assert got[35] in ("0", "1"), got
            self.send(f"0 112={got.get(112, '-') if got[35] == '1' else '-'}")
        return got
