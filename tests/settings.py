import os
import tempfile

os.environ.setdefault("CCV_DATA_DIR", tempfile.mkdtemp(prefix="ccv-tests-"))
os.environ.setdefault("CCV_SECRET_KEY", "only-for-tests-" * 4)

from ccvportal.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
