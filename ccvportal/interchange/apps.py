from django.apps import AppConfig
from django.core import checks


class InterchangeConfig(AppConfig):
    name = "ccvportal.interchange"
    label = "interchange"

    def ready(self) -> None:
        from ccvportal.interchange.depository.messages.link import check_settings

        checks.register(check_settings)
