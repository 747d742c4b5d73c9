"""Signing in: passwords, the second factor, lock-out and the life of a session."""

from ccvportal.settings.base import DATABASES, env
from ccvportal.settings.databases import SQLITE
from ccvportal.settings.web import INSTALLED_APPS, MIDDLEWARE

INSTALLED_APPS += ["allauth", "allauth.account", "allauth.mfa"]
MIDDLEWARE += ["allauth.account.middleware.AccountMiddleware", "ccvportal.access.sessions.guard_session"]

AUTHENTICATION_BACKENDS = ["ccvportal.access.backend.AdmissionBackend"]
SECRET_KEY_FALLBACKS = env.list("CCV_OLD_SECRET_KEYS", default=[])

if DATABASES["default"]["ENGINE"] == SQLITE:
    SESSION_ENGINE = "ccvportal.access.session_files"
SESSION_IDLE_SECONDS = env.int("CCV_IDLE_MINUTES", 30) * 60
SESSION_COOKIE_AGE = 12 * 3600
SESSION_EXPIRE_AT_BROWSER_CLOSE = True

PASSWORD_RESET_TIMEOUT = 3600
_VALIDATORS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_VALIDATORS}.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": f"{_VALIDATORS}.UserAttributeSimilarityValidator"},
    {"NAME": f"{_VALIDATORS}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATORS}.NumericPasswordValidator"},
]

ACCOUNT_ADAPTER = "ccvportal.access.adapters.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"username"}
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_SESSION_REMEMBER = False
# Long enough to install an authenticator app.
ACCOUNT_REAUTHENTICATION_TIMEOUT = 10 * 60
# An address is set by the administrator who invites, and the invitation is what proves it.
ACCOUNT_EMAIL_VERIFICATION = "none"
MFA_ALLOW_UNVERIFIED_EMAIL = True
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[CCV] "
# A whole back office signs in from one address at 08:00, so the limits by address are wide.
ACCOUNT_RATE_LIMITS = {"login": "120/m/ip", "login_failed": "30/m/ip,5/15m/key"}

# No environment variable turns this off. The demo is excused by its database, and tests by their settings.
SECOND_FACTOR_REQUIRED = True
MFA_FORMS = {
    "activate_totp": "ccvportal.access.second_factor.ActivateForm",
    "authenticate": "ccvportal.access.second_factor.AuthenticateForm",
    "reauthenticate": "ccvportal.access.second_factor.ReauthenticateForm",
}
MFA_ADAPTER = "ccvportal.access.adapters.SecondFactorAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Portal CCV"
MFA_TOTP_TOLERANCE = 1
MFA_RECOVERY_CODES_SHOW_ONCE = True
