from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from plans.events.models import OutgoingEvent
from vitara.audit.admin_bases import ReadOnlyAdmin
from vitara.audit.services import record
from vitara.people.access import signed_in


@admin.register(OutgoingEvent)
class OutgoingEventAdmin(ReadOnlyAdmin[OutgoingEvent]):
    list_display = ["created_at", "name", "key", "attempt_count", "due_at", "problem"]
    list_filter = ["name"]
    actions = ["send_again"]

    @admin.action(description=_("Send again now"))
    def send_again(self, request: HttpRequest, events: QuerySet[OutgoingEvent]) -> None:
        record(
            actor=signed_in(request),
            action="outgoingevent.resent",
            after=list(events.values_list("pk", flat=True)),
        )
        events.update(due_at=timezone.now())
