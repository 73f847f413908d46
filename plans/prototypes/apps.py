from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from vitara.seeding import seed_after_migrate


class PrototypesConfig(AppConfig):
    name = "plans.prototypes"
    verbose_name = _("Plan prototypes")

    def ready(self) -> None:
        from plans.prototypes.loading import load

        seed_after_migrate(self, load)
