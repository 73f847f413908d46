from django.contrib import admin

from vitara.audit.admin_bases import ReadOnlyAdmin
from vitara.audit.models import AuditEntry


@admin.register(AuditEntry)
class AuditEntryAdmin(ReadOnlyAdmin[AuditEntry]):
    list_display = ["at", "actor", "action", "patient", "reason"]
    list_filter = ["at", "action"]
    list_select_related = ["actor", "patient"]
    patient_field = None  # Reading the log would otherwise fill the page being read.
