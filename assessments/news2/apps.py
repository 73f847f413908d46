from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class News2Config(AppConfig):
    name = "assessments.news2"
    verbose_name = _("NEWS2")
