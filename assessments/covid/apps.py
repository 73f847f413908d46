from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CovidConfig(AppConfig):
    name = "assessments.covid"
    verbose_name = _("COVID-19 severity")
