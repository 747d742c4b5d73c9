"""Mail and webhooks as an installation sends them: encrypted, to servers whose certificates are checked."""

import base64
import email.policy
import hmac
import runpy
import socket
import ssl
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from ccvportal.access import administration, invitations
from ccvportal.notices.models import Delivery
from ccvportal.notices.sweep import sweep
from ccvportal.notices.webhook_hosts import allow_host, set_webhook
from ccvportal.settings import hosting
from tests import builders
from tests.stand_ins import Receiver

PASSWORD, IN_A_URL = "p@ss/word:1", "p%40ss%2Fword%3A1"
# aiosmtpd warns of its own attribute, and takes a connection encrypted from the start for a plain one.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


@pytest.fixture
def certificates(tmp_path, monkeypatch):
    """A server's certificate of each kind. The machine trusts one throw-away authority, and no other."""
    trusted = trustme.CA()
    trusted.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))

    def serving(authority, name):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(name).configure_cert(context)
        return context

    return {
        "good": serving(trusted, "127.0.0.1"),
        "another name": serving(trusted, "other.example"),
        "unknown authority": serving(trustme.CA(), "127.0.0.1"),
        "none": None,
    }


@pytest.fixture
def start_mail(certificates, settings, monkeypatch):
    """Start a server that wants a password, and read the settings from an EMAIL_URL that names it."""

    def start(scheme, certificate="good", password=IN_A_URL):
        seen = SimpleNamespace(passwords=[], messages=[])

        def check(_server, _session, _envelope, _mechanism, login):
            seen.passwords.append(login.password.decode())
            return AuthResult(
                success=(login.login, login.password.decode()) == (b"ccv", PASSWORD), handled=False
            )

        async def keep(server, _session, envelope):
            assert server.transport.get_extra_info("ssl_object")
            seen.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        server = Controller(
            SimpleNamespace(handle_DATA=keep),
            hostname="127.0.0.1",
            port=port,
            server_hostname="stand-in",
            authenticator=check,
            auth_required=True,
            auth_require_tls=False,
            **{"ssl_context" if scheme == "smtp+ssl" else "tls_context": certificates[certificate]},
        )
        server.start()
        servers.callback(server.stop)
        monkeypatch.setenv("EMAIL_URL", f"{scheme}://ccv:{password}@127.0.0.1:{port}")
        for name, value in runpy.run_path(hosting.__file__).items():
            if name.startswith("EMAIL_"):
                setattr(settings, name, value)
        return seen

    with ExitStack() as servers:
        yield start


def outcomes():
    return list(Delivery.objects.values_list("state", "outcome"))


@pytest.mark.parametrize("scheme", ["smtp+tls", "smtp+ssl"])
def test_a_notice_and_an_invitation_go_over_tls_with_the_password(ana, tell, start_mail, scheme):
    seen = start_mail(scheme)
    tell()
    assert (sweep(), outcomes()) == (1, [("sent", "SMTP 250")])
    root = builders.user("root", "ccv_administrator")
    assert invitations.mail(administration.invite(root, "nuevo", "Nuevo", "nuevo@example.com", ["risk"]))
    assert [each["To"] for each in seen.messages] == ["ana@example.com", "nuevo@example.com"]
    assert (seen.messages[0]["Subject"], seen.passwords) == ("[CCV] Pay $5.00.", [PASSWORD] * 2)


def test_a_wrong_password_leaves_the_notice_waiting_and_says_so(ana, tell, start_mail):
    seen = start_mail("smtp+tls", password="wrong")
    tell()
    assert (sweep(), outcomes(), seen.messages) == (0, [("waiting", "SMTPAuthenticationError")], [])


@pytest.mark.parametrize(
    ("certificate", "outcome"),
    [
        ("another name", "SSLCertVerificationError"),
        ("unknown authority", "SSLCertVerificationError"),
        ("none", "SMTPNotSupportedError"),
    ],
)
def test_the_password_is_not_given_to_an_unproven_server(ana, tell, start_mail, certificate, outcome):
    seen = start_mail("smtp+tls", certificate)
    tell()
    assert (sweep(), outcomes(), seen.passwords) == (0, [("waiting", outcome)], [])


def post_a_notice(ana, tell, receiver):
    allow_host(builders.stamp(), receiver.url, ana.membership.agent)
    secret = set_webhook(ana, receiver.url)
    tell()
    sweep()
    return secret


def test_a_webhook_arrives_over_https_with_its_signature(ana, tell, certificates):
    with Receiver(certificates["good"]) as receiver:
        key = base64.b64decode(post_a_notice(ana, tell, receiver).removeprefix("whsec_"))
    ((headers, body),) = receiver.received
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    assert (
        headers["webhook-signature"] == f"v1,{base64.b64encode(hmac.digest(key, signed, 'sha256')).decode()}"
    )
    assert (receiver.events[0]["text"], outcomes()) == ("Pay $5.00.", [("sent", "HTTP 204")])


@pytest.mark.parametrize("certificate", ["another name", "unknown authority"])
def test_a_webhook_is_not_sent_to_an_unproven_server(ana, tell, certificates, certificate):
    with Receiver(certificates[certificate]) as receiver:
        post_a_notice(ana, tell, receiver)
    assert (receiver.received, outcomes()) == ([], [("waiting", "CertificateRefused")])
