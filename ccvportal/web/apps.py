from django.apps import AppConfig
from django.urls import register_converter


class WebConfig(AppConfig):
    name = "ccvportal.web"
    label = "web"

    def ready(self) -> None:
        from ccvportal.web.converters import DayConverter

        register_converter(DayConverter, "day")
