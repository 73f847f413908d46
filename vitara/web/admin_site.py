from typing import Any

from django.contrib import admin
from django.utils.translation import gettext_lazy as _


class VitaraAdminSite(admin.AdminSite):
    site_header = site_title = _("Vitara administration")
    index_title = _("People, ranges and limits")

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        # Libraries register screens that would write past our audit log and role rules.
        if admin_class is None or admin_class.__module__.split(".")[0] not in {"django", "knox", "webpush"}:
            super().register(model_or_iterable, admin_class, **options)
