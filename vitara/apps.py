from django.apps import AppConfig
from django.db.backends.signals import connection_created


class VitaraConfig(AppConfig):
    name = "vitara"

    def ready(self) -> None:
        from vitara.db import tune_connection

        connection_created.connect(tune_connection)
