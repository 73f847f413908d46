from typing import Any

from django.db.models import Case, Prefetch, When

from triage.escalations.models import EscalationEvent, EscalationQuerySet, Page
from triage.escalations.rules import Status
from vitara.notifications.models import Urgency

# An unanswered STAT pages all night; the rest are in the admin.
PAGES_SHOWN = 10


def latest_pages() -> Any:
    """Prefetches `latest_pages` on alerts or escalations: who was told, how and when."""
    pages = Page.objects.select_related("event").order_by("-id")
    pages = pages.prefetch_related("event__notifications__user", "event__notifications__deliveries")
    return Prefetch("pages", pages[:PAGES_SHOWN], to_attr="latest_pages")


def in_full() -> EscalationQuerySet:
    people = ["escalated_by", "escalated_to", "acknowledged_by", "resolved_by"]
    return EscalationEvent.objects.select_related("patient", *people).prefetch_related(latest_pages())


def most_pressing_first(escalations: EscalationQuerySet) -> EscalationQuerySet:
    unanswered = Case(When(status=Status.PENDING, then=0), default=1)
    priority = Case(*(When(priority=priority, then=-priority.rank) for priority in Urgency))
    return escalations.order_by(unanswered, priority, "due_at", "id")
