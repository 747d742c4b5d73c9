"""Where allauth is bent to this portal's rules."""

import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.mfa.adapter import DefaultMFAAdapter
from cryptography.fernet import InvalidToken
from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ccvportal.access import encryption, sign_in_audit
from ccvportal.access.admission import is_admitted
from ccvportal.common.models import User

logger = logging.getLogger(__name__)

# The page that follows already says so.
UNSAID = {"account/messages/logged_in.txt", "mfa/messages/recovery_codes_generated.txt"}


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "username_password_mismatch": _("The user name or the password is wrong."),
        "incorrect_password": _("The password is wrong."),
        "too_many_login_attempts": _("Too many failed attempts. Wait 15 minutes and try again."),
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def pre_login(self, request: HttpRequest, user: User, **options: Any) -> HttpResponse | None:
        if not is_admitted(user):
            return self.respond_user_inactive(request, user)
        return super().pre_login(request, user, **options)

    def is_reauthentication_required(self, **options: Any) -> bool:
        """Somebody who has just typed their password is not asked for it again on the next page."""
        records = get_authentication_records(self.request, self.request.user)
        since = timezone.now().timestamp() - settings.ACCOUNT_REAUTHENTICATION_TIMEOUT
        return not any(record["at"] > since for record in records)

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        # An unknown name is not kept: it is often a password typed into the wrong box.
        if user := User.objects.filter(username__iexact=credentials.get("username", "")).first():
            sign_in_audit.record("session.password_failed", request, user)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # By default the host is part of the key, which would give a guesser five tries for each host name.
        return credentials.get("username", "").upper().lower()

    def get_reset_password_from_key_url(self, key: str) -> str:
        user_id, _dash, secret = key.partition("-")
        return settings.PUBLIC_URL + reverse("account_reset_password_from_key", args=[user_id, secret])

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        # Somebody who has not accepted an invitation must not be able to outlive its expiry this way.
        if user.has_usable_password() and is_admitted(user):
            super().send_password_reset_mail(user, email, context)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        try:
            super().send_mail(template_prefix, email, context)
        except OSError:
            # An error page would tell a stranger that the address has an account.
            logger.exception("The mail server did not take a %s message", template_prefix)

    def add_message(
        self, request: HttpRequest, level: int, message_template: str | None = None, *args: Any, **kwargs: Any
    ) -> None:
        if message_template not in UNSAID:
            super().add_message(request, level, message_template, *args, **kwargs)


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "incorrect_code": _("The code is wrong or was already used. Wait for the next one and try again."),
    }

    def get_totp_label(self, user: User) -> str:
        return user.username

    def encrypt(self, text: str) -> str:
        return encryption.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return encryption.decrypt(encrypted_text)
        except InvalidToken:
            message = _("Your second factor can no longer be read. Ask your administrator to reset it.")
            raise ValidationError(message) from None
