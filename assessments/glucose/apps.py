from typing import Any

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from vitara.seeding import seed_after_migrate


def seed(*, apps: Any, using: str) -> None:
    settings = apps.get_model("glucose", "ProtocolSettings")._base_manager.using(using)
    if not settings.exists():
        settings.create()


class GlucoseConfig(AppConfig):
    name = "assessments.glucose"
    verbose_name = _("Glucose checks")

    def ready(self) -> None:
        seed_after_migrate(self, seed)
