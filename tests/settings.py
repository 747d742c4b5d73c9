import os
import tempfile

os.environ.setdefault("CCV_DATA_DIR", tempfile.mkdtemp(prefix="ccv-tests-"))
os.environ.setdefault("CCV_SECRET_KEY", "only-for-tests-" * 4)

from ccvportal.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# So that `client.force_login(user)` is enough. The tests of the second factor turn it back on.
SECOND_FACTOR_REQUIRED = False
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
