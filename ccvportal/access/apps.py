from django.apps import AppConfig


class AccessConfig(AppConfig):
    name = "ccvportal.access"
    label = "access"
