from django.apps import AppConfig


class WebConfig(AppConfig):
    name = "ccvportal.web"
    label = "web"
