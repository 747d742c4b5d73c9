from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class CommonConfig(AppConfig):
    name = "ccvportal.common"
    label = "common"

    def ready(self) -> None:
        from ccvportal.common.storage import tune_storage
        from ccvportal.common.triggers import drop_triggers, install_triggers

        pre_migrate.connect(drop_triggers, sender=self)
        post_migrate.connect(install_triggers, sender=self)
        post_migrate.connect(tune_storage, sender=self)
