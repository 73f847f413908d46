from django.utils import timezone

from vitara.health.models import Heartbeat, Process


def record_heartbeat(process: Process) -> None:
    Heartbeat.objects.bulk_create(
        [Heartbeat(process=process, at=timezone.now())],
        update_conflicts=True,
        unique_fields=["process"],
        update_fields=["at"],
    )
