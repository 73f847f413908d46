from django.utils import timezone

from vitara.db import upsert
from vitara.health.models import Heartbeat, Process


def record_heartbeat(process: Process) -> None:
    upsert([Heartbeat(process=process, at=timezone.now())])
