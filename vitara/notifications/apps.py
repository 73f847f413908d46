from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class NotificationsConfig(AppConfig):
    name = "vitara.notifications"
    verbose_name = _("Messages")

    def ready(self) -> None:
        from vitara.notifications import checks  # noqa: F401 (registers them)
