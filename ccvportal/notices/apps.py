from django.apps import AppConfig


class NoticesConfig(AppConfig):
    name = "ccvportal.notices"
    label = "notices"
