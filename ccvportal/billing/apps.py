from django.apps import AppConfig


class BillingConfig(AppConfig):
    name = "ccvportal.billing"
    label = "billing"
