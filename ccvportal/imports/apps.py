from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "ccvportal.imports"
    label = "imports"
