from django.contrib import admin

from vitara.audit.admin_bases import ReadOnlyAdmin
from vitara.notifications.models import Attempt, Delivery


class AttemptInline(admin.TabularInline[Attempt, Delivery]):
    model = Attempt


@admin.register(Delivery)
class DeliveryAdmin(ReadOnlyAdmin[Delivery]):
    list_display = ["notification", "channel", "status", "sent_at", "attempt_count", "problem"]
    list_filter = ["status", "channel"]
    list_select_related = ["notification__event", "notification__user"]
    fields = ["notification", "channel", "status", "sent_at", "due_at", "attempt_count", "problem"]
    inlines = [AttemptInline]
    ordering = ["-id"]
    search_fields = []
    patient_field = None
