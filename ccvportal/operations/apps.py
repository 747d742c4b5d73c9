from django.apps import AppConfig


class OperationsConfig(AppConfig):
    name = "ccvportal.operations"
    label = "operations"
