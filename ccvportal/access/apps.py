from importlib import import_module

from django.apps import AppConfig


class AccessConfig(AppConfig):
    name = "ccvportal.access"
    label = "access"

    def ready(self) -> None:
        import_module("ccvportal.access.sign_in_audit").listen()
