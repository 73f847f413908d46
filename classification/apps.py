from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from classification.shipped import seed
from vitara.seeding import seed_after_migrate


class ClassificationConfig(AppConfig):
    name = "classification"
    verbose_name = _("Classification ranges")

    def ready(self) -> None:
        seed_after_migrate(self, seed)
