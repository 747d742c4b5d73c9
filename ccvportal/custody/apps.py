from django.apps import AppConfig


class CustodyConfig(AppConfig):
    name = "ccvportal.custody"
    label = "custody"
