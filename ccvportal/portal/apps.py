from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "ccvportal.portal"
    label = "portal"
