from typing import Any

from django.apps import AppConfig

from vitara.seeding import seed_after_migrate

SHIPPED_DEADLINE_MINUTES = {"stat": 5, "urgent": 4 * 60, "routine": 24 * 60}


def seed(*, apps: Any, using: str) -> None:
    deadlines = apps.get_model("escalations", "Deadline").objects.using(using)
    for priority, minutes in SHIPPED_DEADLINE_MINUTES.items():
        deadlines.get_or_create(priority=priority, defaults={"minutes": minutes})


class EscalationsConfig(AppConfig):
    name = "triage.escalations"

    def ready(self) -> None:
        seed_after_migrate(self, seed)
