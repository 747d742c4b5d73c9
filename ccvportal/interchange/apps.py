from django.apps import AppConfig


class InterchangeConfig(AppConfig):
    name = "ccvportal.interchange"
    label = "interchange"
