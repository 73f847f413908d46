import logging
from typing import Any

from celery.beat import Scheduler
from django.db import Error, close_old_connections

from vitara.health.models import Process
from vitara.health.services import record_heartbeat
from vitara.health.tasks import worker_heartbeat

logger = logging.getLogger(__name__)


class HeartbeatScheduler(Scheduler):
    """Beat's in-memory scheduler, with a heartbeat. Deadlines are rows, so it has no state to keep."""

    def setup_schedule(self) -> None:
        self.merge_inplace(self.app.conf.beat_schedule)
        entry: Any
        for entry in self.schedule.values():  # Catch up at once after downtime.
            entry.last_run_at -= entry.schedule.run_every

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        super().apply_entry(entry, producer)
        if entry.task == worker_heartbeat.name:
            try:
                close_old_connections()
                record_heartbeat(Process.BEAT)
            except Error:
                logger.warning("The database is unreachable; beat carries on.")
