from datetime import timedelta

from django.utils import timezone

from vitara.health.models import Heartbeat, Process

# Six heartbeats.
LONGEST_SILENCE = timedelta(seconds=30)


def silent_processes() -> list[Process]:
    recent = Heartbeat.objects.filter(at__gt=timezone.now() - LONGEST_SILENCE)
    alive = set(recent.values_list("process", flat=True))
    return [process for process in Process if process not in alive]
