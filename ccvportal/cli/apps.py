from django.apps import AppConfig


class CliConfig(AppConfig):
    name = "ccvportal.cli"
    label = "cli"
