from django.apps import AppConfig


class HostingConfig(AppConfig):
    name = "ccvportal.hosting"
    label = "hosting"
