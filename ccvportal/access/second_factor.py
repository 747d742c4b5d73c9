"""The forms that take the code of a second factor."""

from typing import Any

from allauth.core import context
from allauth.mfa.base import forms
from allauth.mfa.totp.forms import ActivateTOTPForm
from allauth.mfa.totp.internal.auth import SECRET_SESSION_KEY


class _WithoutWriting:
    """Leaves the time of use to ``sign_in_audit``, since on SQLite a write here would wait for the books."""

    authenticator: Any

    def save(self) -> None:
        self.authenticator.record_usage = lambda: None
        super().save()  # type: ignore[misc]


class AuthenticateForm(_WithoutWriting, forms.AuthenticateForm):
    pass


class ReauthenticateForm(_WithoutWriting, forms.ReauthenticateForm):
    pass


class ActivateForm(ActivateTOTPForm):
    """Keeps one key for the session. allauth makes another at each visit, unknown to the phone."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        session = context.request.session
        shown = session.get(SECRET_SESSION_KEY)
        super().__init__(*args, **kwargs)
        if shown:
            self.secret = session[SECRET_SESSION_KEY] = shown
