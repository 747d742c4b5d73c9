from django.apps import AppConfig


class CommonConfig(AppConfig):
    name = "ccvportal.common"
    label = "common"
