"""The staff's list of where webhooks may go, and each user's own webhook."""

import base64
import ipaddress
import re
import secrets

import httpx
from django.conf import settings
from django.utils.translation import gettext as _

from ccvportal.access import trail
from ccvportal.access.admission import agent_of
from ccvportal.access.encryption import encrypt
from ccvportal.access.invitations import AccessEnded
from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.refusals import Refusal
from ccvportal.notices.models import Subscriber, WebhookHost

LONGEST_URL = 300
SECRET_PREFIX = "whsec_"
# It ends in letters, since a resolver would read names such as 0x7f.1 as addresses.
HOST_NAME = re.compile(r"([a-z0-9-]{1,63}\.)+[a-z][a-z0-9-]{1,62}")


def _schemes_for(host: str) -> tuple[str, ...]:
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        return ("https",) if HOST_NAME.fullmatch(host) and len(host) < 254 else ()
    address = getattr(address, "ipv4_mapped", None) or address
    if address.is_loopback:
        # A programmer trying the demo has a receiver on the same machine. A real server has its own services.
        return () if settings.HTTPS else ("http", "https")
    return () if address.is_link_local or address.is_multicast or address.is_unspecified else ("https",)


def origin_of(text: str) -> str:
    """The scheme, host and port, as read by the very parser that will make the request."""
    invalid = Refusal(
        "bad_webhook_url",
        _("Give an address such as https://host.example/path, with no user name or password."),
    )
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii")
    except (httpx.InvalidURL, UnicodeError):
        raise invalid from None
    port_is_valid = url.port is None or 0 < url.port < 65536
    if len(text) > LONGEST_URL or url.userinfo or not port_is_valid or url.scheme not in _schemes_for(host):
        raise invalid
    return f"{url.scheme}://{url.netloc.decode('ascii')}"


def is_allowed(user: User, url: str) -> bool:
    try:
        return WebhookHost.objects.filter(origin=origin_of(url), agent=agent_of(user)).exists()
    except Refusal:
        return False


@locked
def allow_host(stamp: Stamp, url: str, agent: Agent | None) -> str:
    origin = origin_of(url)
    values = {"added_by": stamp.actor, "added_at": stamp.at}
    if WebhookHost.objects.get_or_create(origin=origin, agent=agent, defaults=values)[1]:
        audit.record(stamp, "webhook_host.allowed", origin, agent=agent.code if agent else "")
    return origin


@locked
def withdraw_host(stamp: Stamp, url: str, agent: Agent | None) -> str:
    """Take a host off the list. Deliveries that still wait for it are cancelled when their turn comes."""
    origin = origin_of(url)
    if not WebhookHost.objects.filter(origin=origin, agent=agent).delete()[0]:
        raise Refusal("unknown_webhook_host", _("That host is not on the list for that agent."))
    audit.record(stamp, "webhook_host.withdrawn", origin, agent=agent.code if agent else "")
    return origin


@locked
def set_webhook(user: User, url: str) -> str:
    """Set a user's webhook, and return its new signing secret, which is not shown again."""
    origin = origin_of(url)
    if not is_allowed(user, url):
        message = _("%(origin)s is not on your list of allowed hosts. Ask the CCV's operations to add it.")
        raise Refusal("webhook_not_allowed", message % {"origin": origin})
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    values = {"webhook_url": url, "webhook_secret": encrypt(secret)}
    Subscriber.objects.update_or_create(user=user, defaults=values)
    trail.record(user.username, "webhook.set", user, origin=origin)
    return secret


@locked
def remove_webhook(user: User, actor: str = "") -> None:
    Subscriber.objects.filter(user=user).update(webhook_url="", webhook_secret="")
    trail.record(actor or user.username, "webhook.removed", user)


def end_webhook(ended: AccessEnded) -> None:
    if Subscriber.objects.filter(user=ended.user).exclude(webhook_url="").exists():
        remove_webhook(ended.user, ended.stamp.actor)
