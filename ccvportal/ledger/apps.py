from django.apps import AppConfig


class LedgerConfig(AppConfig):
    name = "ccvportal.ledger"
    label = "ledger"
