from django.apps import AppConfig
from django.urls import register_converter

from ccvportal.web.converters import DayConverter

register_converter(DayConverter, "day")


class WebConfig(AppConfig):
    name = "ccvportal.web"
    label = "web"
