"""The process of ``ccv fix``: what must hold before it listens, and its signs of life."""

import asyncio
import gc
import logging
import signal
import ssl
from contextlib import suppress

from django.db import Error as DatabaseError
from django.db import connections

from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.common.waiting import waiting_at_most
from ccvportal.hosting import addresses, database, heartbeats, safety
from ccvportal.interchange.exchanges.session.acceptor import Acceptor

logger = logging.getLogger(__name__)
LOCK_WAIT_MILLISECONDS = 500
YOUNG_OBJECTS = 400_000


def _tls(certificate: str, key: str) -> ssl.SSLContext | None:
    if not certificate:
        if key:
            raise Refusal("bad_certificate", "A key needs its certificate. Give --certificate too.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, OpenSSL would wait for one to be typed.
        context.load_cert_chain(certificate, key or None, password="")
    except OSError as error:
        message = (
            f"Cannot use {certificate}: it must be a PEM certificate, with its key unencrypted ({error})."
        )
        raise Refusal("bad_certificate", message) from error
    return context


def _require_fit_to_listen(host: str) -> None:
    if database.installed_mode() in (Installation.Mode.LIVE, None):
        safety.require_fit_to_run()
    elif host not in safety.LOOPBACK:
        raise Refusal(
            "not_loopback", f"Beside a demo or a replay, FIX listens only on loopback, not on {host}."
        )
    else:
        safety.require_migrated()


def _show_life() -> None:
    with waiting_at_most(LOCK_WAIT_MILLISECONDS):
        heartbeats.record(heartbeats.Part.FIX)


def run(bind: str, certificate: str = "", key: str = "") -> None:
    (host, port), tls = addresses.host_and_port(bind), _tls(certificate, key)
    _require_fit_to_listen(host)
    addresses.require_free(bind)
    connections.close_all()
    if not tls and host not in safety.LOOPBACK:
        logger.warning("With no certificate, the exchanges' tokens and trades cross the network in the clear")

    acceptor = Acceptor(tls, _show_life)

    def listening() -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, acceptor.stopping.set)
        logger.info("Listening for FIX on %s%s", bind, " with TLS" if tls else "")

    # A full batch is many small objects that live until it commits. Looking for cycles among them would
    # take a sixth of the time.
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
    asyncio.run(acceptor.serve(host, port, listening))
    # An installation need not use FIX, so only a process that ends without a word is missed.
    with suppress(DatabaseError), waiting_at_most(LOCK_WAIT_MILLISECONDS):
        heartbeats.forget(heartbeats.Part.FIX)
