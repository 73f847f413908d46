from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PressureConfig(AppConfig):
    name = "assessments.pressure"
    verbose_name = _("Guided blood pressure")
