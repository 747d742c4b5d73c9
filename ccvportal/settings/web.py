"""Pages and the API."""

from csp.constants import NONE, SELF

from ccvportal.settings.base import OWN_APPS, PACKAGE_DIR, env
from ccvportal.settings.hosting import HTTPS

INSTALLED_APPS = [
    *OWN_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "ccvportal.hosting.probes.answer_probes",
    "ccvportal.web.updates.middleware.AnswerUpdates",
    "ccvportal.hosting.request_log.log_requests",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ccvportal.web.middleware.UsualPolicy",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django.middleware.common.CommonMiddleware",
    # What follows is for pages alone.
    "ccvportal.web.middleware.answer_the_api",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "ccvportal.web.middleware.choose_language",
    "ccvportal.web.middleware.refuse_null_characters",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
]
ROOT_URLCONF = "ccvportal.urls"
PORTAL_PACKAGES = ["ccvportal.portal"]
LOGIN_URL = "/accounts/login/"
LOGIN_REDIRECT_URL = "/"
CSRF_FAILURE_VIEW = "ccvportal.web.views.stale_form"
UPDATE_SECONDS = env.float("CCV_UPDATE_SECONDS", 1)
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LANGUAGE_COOKIE_SAMESITE = "Lax"

# A wheel carries the templates inside the package; a checkout has them beside it.
_templates = PACKAGE_DIR / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_templates if _templates.is_dir() else PACKAGE_DIR.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "ccvportal.web.navigation.frame",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "ccvportal.web.templatetags.ui",
            ],
            "libraries": {"demo": "ccvportal.portal.demo.entrance"},
        },
    }
]
FORM_RENDERER = "ccvportal.web.fields.Renderer"

# Static files are served from the packages that hold them, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_FINDERS = [
    "django.contrib.staticfiles.finders.AppDirectoriesFinder",
    "ccvportal.web.finders.PlotlyFinder",
]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 300

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "script-src": [SELF],
        "style-src": [SELF],
        "img-src": [SELF, "data:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

API_RATE = env.int("CCV_API_RATE", 3000)
PUBLIC_API_RATE = env.int("CCV_PUBLIC_API_RATE", 600)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["ccvportal.access.authentication.BearerAuthentication"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser", "rest_framework.parsers.MultiPartParser"],
    "DEFAULT_THROTTLE_CLASSES": ["ccvportal.web.api.throttles.PerMinute"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "ccvportal.web.api.problems.handle",
    "NUM_PROXIES": int(HTTPS),
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ccvportal API",
    "DESCRIPTION": (
        "Send a token as `Authorization: Bearer`. Money and prices are strings. Errors follow RFC 9457."
    ),
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {
        "deepLinking": True,
        "defaultModelsExpandDepth": -1,
        "docExpansion": "none",
        "filter": True,
        "validatorUrl": None,
    },
    "POSTPROCESSING_HOOKS": ["ccvportal.web.api.components.add_components"],
}
