from django.apps import AppConfig


class RulebookConfig(AppConfig):
    name = "ccvportal.rulebook"
    label = "rulebook"
