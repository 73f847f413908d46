from django.contrib import admin

from triage.billing.models import BillingRecord
from vitara.audit.admin_bases import ReadOnlyAdmin


@admin.register(BillingRecord)
class BillingRecordAdmin(ReadOnlyAdmin[BillingRecord]):
    list_display = ["occurred_at", "patient", "activity", "staff", "minutes", "is_conversation", "voided_at"]
    list_filter = ["activity", "occurred_at"]
    list_select_related = ["patient", "staff"]
