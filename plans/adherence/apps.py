from django.apps import AppConfig
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_lazy as _

from plans.adherence.cron import Cron


class AdherenceConfig(AppConfig):
    name = "plans.adherence"
    verbose_name = _("Plan adherence")

    def ready(self) -> None:
        try:
            Cron.parse(settings.CRON_SCHEDULE)
        except ValueError:
            raise ImproperlyConfigured(
                "CRON_SCHEDULE must be a cron expression, such as 0 0 * * *."
            ) from None
