from celery.signals import beat_init, worker_init
from django.apps import AppConfig, apps
from django.db.models.signals import pre_migrate


class EncryptionConfig(AppConfig):
    name = "vitara.encryption"

    def ready(self) -> None:
        from vitara.encryption.startup import exit_on_wrong_keys, require_right_keys

        pre_migrate.connect(require_right_keys, sender=apps.get_app_config("people"))
        worker_init.connect(exit_on_wrong_keys)
        beat_init.connect(exit_on_wrong_keys)
