from django.apps import AppConfig


class DisciplineConfig(AppConfig):
    name = "ccvportal.discipline"
    label = "discipline"
