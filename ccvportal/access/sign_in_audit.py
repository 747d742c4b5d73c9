"""Copies what Django and allauth announce about sign-ins and credentials into the audit chain."""

from functools import partial
from typing import Any

from allauth.account import signals as account
from allauth.core.internal.httpkit import get_client_ip
from allauth.mfa import signals as mfa
from django.contrib.auth import signals as auth
from django.http import HttpRequest

from ccvportal.access import trail
from ccvportal.common.models import User

ACTIONS = {
    account.user_logged_in: "session.signed_in",
    auth.user_logged_out: "session.signed_out",
    account.password_changed: "password.changed",
    account.password_reset: "password.reset",
    mfa.authentication_failed: "session.code_failed",
    mfa.authenticator_used: "second_factor.used",
    mfa.authenticator_added: "second_factor.added",
    mfa.authenticator_removed: "second_factor.removed",
    mfa.authenticator_reset: "second_factor.renewed",
}


def _record(action: str, request: HttpRequest, user: User | None, **sent: Any) -> None:
    if user is not None:
        factor = {"factor": sent["authenticator"].type} if "authenticator" in sent else {}
        trail.record(user.username, action, user, address=get_client_ip(request), **factor)


for signal, action in ACTIONS.items():
    signal.connect(partial(_record, action), weak=False)
