"""API tokens. A token has no rights of its own: it acts with the roles that its user has at that moment."""

import secrets
from collections.abc import Collection
from contextlib import suppress
from datetime import timedelta

from django.db import OperationalError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.access import trail
from ccvportal.access.admission import is_admitted
from ccvportal.access.encryption import digest_of
from ccvportal.access.models import ApiToken
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled_by_key
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.real_time import real_now
from ccvportal.common.refusals import Refusal
from ccvportal.common.waiting import waiting_at_most

USUAL_DAYS, MOST_DAYS = 90, 365
MOST_TOKENS = 100
USE_GRAIN = timedelta(minutes=5)


@locked
def issue_token(
    actor: str, user: User, name: str, scopes: Collection[str] = ("read", "write"), days: int = USUAL_DAYS
) -> str:
    """Issue an API token, and return its text, which is not kept and cannot be shown again."""
    now = real_now()
    if not is_admitted(user):
        raise Refusal("user_disabled", _("The account of %(user)s is disabled.") % {"user": user.username})
    if not scopes or not set(scopes) <= set(ApiToken.Scope):
        raise Refusal("bad_token_scope", _("Give the token the scope read, write or both."))
    if not 1 <= days <= MOST_DAYS:
        raise Refusal("bad_token_life", _("A token lasts from 1 to %(days)s days.") % {"days": MOST_DAYS})
    if user.tokens.filter(revoked_at=None, expires_at__gt=now).count() >= MOST_TOKENS:
        message = _("A user may hold %(most)s tokens. Revoke one first.") % {"most": MOST_TOKENS}
        raise Refusal("too_many_tokens", message)
    key = secrets.token_hex(6)
    text = f"ccv_{key}_{secrets.token_urlsafe(32)}"
    token = ApiToken.objects.create(
        user=user,
        key=key,
        name=name,
        digest=digest_of(text),
        scopes=sorted(set(scopes)),
        created_at=now,
        expires_at=now + timedelta(days=days),
    )
    leave_trail = trail.record if actor == user.username else trail.announce
    leave_trail(actor, "token.issued", user, key=key, scopes=token.scopes, expires_at=token.expires_at)
    return text


@locked
def revoke_token(actor: str, token: ApiToken) -> None:
    if ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=real_now()):
        trail.record(actor, "token.revoked", token.user, key=token.key)


def revoke_all_tokens(actor: str, user: User) -> None:
    for token in user.tokens.filter(revoked_at=None):
        revoke_token(actor, token)


@compiled_by_key
def _with_digest(digest: str) -> QuerySet[ApiToken]:
    return ApiToken.objects.select_related("user__membership__agent").filter(digest=digest)


def stored_token(text: str) -> ApiToken | None:
    """The token with this text, valid or not."""
    return next(iter(_with_digest(digest_of(text))), None)


@article("712")
def recognise(text: str) -> ApiToken | None:
    token = stored_token(text)
    if token is None or not token.is_valid or not is_admitted(token.user):
        return None
    now = real_now()
    # On SQLite a write waits for the books' lock, and the request has yet to be stamped with its arrival.
    if token.last_used_at is None or now - token.last_used_at > USE_GRAIN:
        with waiting_at_most(1), suppress(OperationalError):
            ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token
