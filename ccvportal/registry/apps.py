from django.apps import AppConfig


class RegistryConfig(AppConfig):
    name = "ccvportal.registry"
    label = "registry"
