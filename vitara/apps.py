import atexit
import gc
import os
import warnings

from celery.signals import beat_init, worker_init
from django.apps import AppConfig, apps
from django.db.backends.signals import connection_created
from django.db.models.signals import pre_migrate


class VitaraConfig(AppConfig):
    name = "vitara"

    def ready(self) -> None:
        from vitara import changes
        from vitara.db import tune_connection
        from vitara.people import devices, signals
        from vitara.startup import exit_on_wrong_keys, require_right_keys

        _set_up_process()
        pre_migrate.connect(require_right_keys, sender=apps.get_app_config("people"))
        worker_init.connect(exit_on_wrong_keys)
        beat_init.connect(exit_on_wrong_keys)
        connection_created.connect(tune_connection)
        signals.team_changed.connect(devices.follow_team)
        signals.patient_saved.connect(devices.follow_patient)
        signals.team_changed.connect(changes.follow_team)
        signals.patient_saved.connect(changes.follow_patient)
        signals.status_changed.connect(changes.follow_patient)


def _set_up_process() -> None:
    """What Vitara changes in Python itself. The web server, the workers and every command run this."""
    from vitara.celery import app
    from vitara.changes import publisher

    # `shared_task` binds each task to the current Celery app.
    app.set_current()
    # A batch of readings makes many small objects and few cycles, so look for cycles less often.
    gc.set_threshold(50_000)
    # openpyxl's warnings quote cells, which must stay out of the log.
    warnings.filterwarnings("ignore", module="openpyxl")
    atexit.register(publisher.finish)
    # A forked process does not inherit the publisher's thread.
    os.register_at_fork(after_in_child=publisher.start_afresh)
