"""Lifts the lock-out that follows five wrong passwords or codes."""

from allauth.core.internal import ratelimit
from django.core.cache import cache
from django.http import HttpRequest

from ccvportal.common.models import User

LIMIT = {"app": "allauth.account", "action": "login_failed"}


def lift(user: User) -> None:
    """Forget an account's failures. allauth's ``clear`` would also forget those of the caller's address."""
    for rate in ratelimit.get_rates(**LIMIT):
        if rate.per == "key":
            for key in (user.username.lower(), f"mfa-auth-user-{user.pk}"):
                cache.delete(ratelimit.get_cache_key(HttpRequest(), rate=rate, key=key, **LIMIT))
