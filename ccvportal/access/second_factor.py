"""The forms that take the code of a second factor."""

from typing import Any

from allauth.mfa.base import forms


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
