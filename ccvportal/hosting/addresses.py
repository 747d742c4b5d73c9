"""The address that a server listens on."""

import socket
from urllib.parse import urlsplit

from ccvportal.common.refusals import Refusal

FIX_ADDRESS = "127.0.0.1:9878"


def host_and_port(bind: str) -> tuple[str, int]:
    try:
        address = urlsplit(f"//{bind}")
        host, port = address.hostname, address.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise Refusal("bad_address", f"Cannot use {bind}: give HOST:PORT, with a port from 1 to 65535.")
    return host, port


def require_free(bind: str) -> None:
    """Refuse at once an address that is in use, which gunicorn would take several tries to find out."""
    host, port = host_and_port(bind)
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise Refusal("address_in_use", f"Cannot listen on {bind}: {cause}. Choose another port.") from error
