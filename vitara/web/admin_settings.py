from typing import TypeVar

from django.db.models import Model
from django.http import HttpRequest

from vitara.audit.admin_bases import AuditedAdmin

M = TypeVar("M", bound=Model)


class FixedRowsAdmin(AuditedAdmin[M]):
    """For a table of settings, whose rows are edited but never added or deleted."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: M | None = None) -> bool:
        return False
