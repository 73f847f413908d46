from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from triage.limits.shipped import seed
from vitara.seeding import seed_after_migrate


class LimitsConfig(AppConfig):
    name = "triage.limits"
    verbose_name = _("Alert limits")

    def ready(self) -> None:
        seed_after_migrate(self, seed)
