from django.apps import AppConfig
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_lazy as _

from triage.observations.signals import readings_voided


class DetectionsConfig(AppConfig):
    name = "plans.detections"
    verbose_name = _("Plan detections")

    def ready(self) -> None:
        from plans.detections.services import follow_voided_readings

        readings_voided.connect(follow_voided_readings)
        if settings.VALIDATION_SERVICE == "external" and not settings.VALIDATION_SERVICE_URL:
            raise ImproperlyConfigured("VALIDATION_SERVICE=external needs VALIDATION_SERVICE_URL.")
