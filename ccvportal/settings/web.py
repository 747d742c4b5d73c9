"""Pages and the API."""

from ccvportal.settings.base import OWN_APPS

INSTALLED_APPS = [*OWN_APPS, "django.contrib.auth", "django.contrib.contenttypes"]
ROOT_URLCONF = "ccvportal.urls"
