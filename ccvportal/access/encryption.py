"""How secrets are kept: hashed when they need only be recognised, encrypted when they must be read back."""

import base64
import hashlib

from cryptography.fernet import Fernet, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac


def digest_of(secret: str) -> str:
    """The hash under which a token or an invitation is stored.

    These secrets are 256 random bits, so a slow hash would add nothing.
    """
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _cipher() -> MultiFernet:
    keys = [
        salted_hmac("ccvportal.access", "encryption", secret=secret, algorithm="sha256").digest()
        for secret in [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    ]
    return MultiFernet(Fernet(base64.urlsafe_b64encode(key)) for key in keys)


def encrypt(text: str) -> str:
    return _cipher().encrypt(text.encode()).decode()


def decrypt(stored: str) -> str:
    """The text that ``encrypt`` was given.

    Raises ``InvalidToken`` when the key that encrypted it is no longer among the settings.
    """
    return _cipher().decrypt(stored.encode()).decode()
