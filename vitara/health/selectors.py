from collections.abc import Iterable
from datetime import timedelta

from django.utils import timezone

from vitara.health.models import Heartbeat, Process

# Six heartbeats.
LONGEST_SILENCE = timedelta(seconds=30)
# Without either of these, nobody is paged.
PAGERS = (Process.WORKER, Process.BEAT)


def silent_processes(among: Iterable[Process] = PAGERS) -> list[Process]:
    recent = Heartbeat.objects.filter(at__gt=timezone.now() - LONGEST_SILENCE)
    alive = set(recent.values_list("process", flat=True))
    return [process for process in among if process not in alive]
