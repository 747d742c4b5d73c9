from django.apps import AppConfig


class MarketConfig(AppConfig):
    name = "ccvportal.market"
    label = "market"
