"""A mail server and a webhook receiver, on loopback ports of their own."""

import email.policy
import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler


class StandIn(socketserver.ThreadingTCPServer):
    daemon_threads = True
    down = False

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), self.handler)
        self.tls = tls
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port = self.server_address[1]
        self.received = []
        self.connections = 0
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def verify_request(self, request, address):
        """While it is down, it hangs up on every caller."""
        self.connections += 1
        return not self.down

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Smtp(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 stand-in\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(email.message_from_bytes(data, policy=email.policy.default))
            refused = line.upper().startswith(b"RCPT") and b"nobody" in line
            self.wfile.write(b"550 no such user\r\n" if refused else b"250 ok\r\n")


class MailServer(StandIn):
    handler = _Smtp

    def serve(self, settings):
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_CONFIGURED = "127.0.0.1", self.port, True
        return self

    def last_link(self):
        return next(word for word in self.received[-1].get_content().split() if word.startswith("http"))


class _Http(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.send_header("Location", self.server.location)
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(StandIn):
    handler = _Http
    status = 204
    location = "/"

    @property
    def url(self):
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}/hook"

    @property
    def events(self):
        return [json.loads(body) for _headers, body in self.received]
