"""Who looks after whom, and telling them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db.models import F
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from triage.alerts.models import Alert
from triage.alerts.models import Status as AlertStatus
from triage.escalations.models import EscalationEvent, Page
from triage.escalations.rules import ONE_SITTING, Status, Team
from triage.limits.rules import Severity
from vitara.notifications.models import Event, Urgency
from vitara.notifications.services import Announcement, announce
from vitara.people.models import CareLink, Patient, User
from vitara.people.roles import ADMINS, STAFF, Role

ALERT_HEADLINE = _("A patient has a new alert.")
ESCALATION_HEADLINES = {
    Urgency.ROUTINE: _("Routine: a patient needs your review."),
    Urgency.URGENT: _("Urgent: a patient needs your attention."),
    Urgency.STAT: _("STAT: a patient needs you now."),
}


@dataclass(frozen=True)
class Call:
    """One message about one patient: of an escalation and its alerts, or of alerts alone."""

    patient_id: int
    user_ids: Collection[int]
    alert_ids: Collection[int]
    escalation: EscalationEvent | None = None


def care_teams(patient_ids: Collection[int]) -> dict[int, Team]:
    if not patient_ids:
        return {}
    roles = dict(User.objects.active(STAFF).values_list("pk", "role"))
    administrators = frozenset(pk for pk, role in roles.items() if role in ADMINS)
    linked = defaultdict(set)
    for patient_id, user_id in CareLink.objects.filter(patient_id__in=patient_ids).values_list(
        "patient", "user"
    ):
        if roles.get(user_id) == Role.CLINICIAN:
            linked[patient_id].add(user_id)
    rows = Patient.objects.filter(pk__in=patient_ids).values_list(
        "pk", "assigned_clinician", "supervising_physician"
    )
    return {
        pk: Team(
            clinician if clinician in roles else None,
            supervisor if supervisor in roles else None,
            administrators,
            frozenset(linked[pk]),
        )
        for pk, clinician, supervisor in rows
    }


def page(calls: Sequence[Call], *, now: datetime) -> None:
    if not calls:
        return
    events = [_event(call, now) for call in calls]
    announce([Announcement(event, call.user_ids) for event, call in zip(events, calls, strict=True)])
    pages = Page.objects.bulk_create(
        Page(event=event, escalation=call.escalation) for event, call in zip(events, calls, strict=True)
    )
    Page.alerts.through.objects.bulk_create(
        Page.alerts.through(page_id=row.pk, alert_id=alert_id)
        for row, call in zip(pages, calls, strict=True)
        for alert_id in set(call.alert_ids)
    )


def join_page(alert: Alert, readings: Collection[int], *, now: datetime) -> bool:
    """Add the alert to a page that these readings have just sent, if it is as urgent and unanswered."""
    pages = Page.objects.filter(
        alerts__status=AlertStatus.OPEN,
        alerts__breaches__observation_id__in=readings,
        event__at=F("alerts__breaches__observation__received_at"),
        event__at__gte=now - ONE_SITTING,
    )
    is_critical = alert.paged_severity == Severity.CRITICAL
    if is_critical:
        pages = pages.filter(
            event__urgency=Urgency.STAT, escalation__priority=Urgency.STAT, escalation__status=Status.PENDING
        )
    if (sent := pages.last()) is None:
        return False
    sent.alerts.add(alert)
    if is_critical and sent.escalation:
        sent.escalation.alerts.add(alert)
    return True


def merge_pages(patient_id: int, *, now: datetime) -> None:
    """Of the pages that one transaction has queued about a patient at `now`, keep the most urgent."""
    pages = list(Page.objects.filter(event__patient_id=patient_id, event__at=now).select_related("event"))
    if len(pages) < 2:
        return
    *others, kept = sorted(
        pages, key=lambda row: (Urgency(row.event.urgency).rank, bool(row.escalation_id), row.pk)
    )
    told = set(kept.event.notifications.values_list("user_id", flat=True))
    others = [row for row in others if not row.event.notifications.exclude(user_id__in=told).exists()]
    kept.alerts.add(*Page.alerts.through.objects.filter(page__in=others).values_list("alert_id", flat=True))
    Page.objects.filter(pk__in=[row.pk for row in others]).delete()
    Event.objects.filter(pk__in=[row.event_id for row in others]).delete()


def _event(call: Call, now: datetime) -> Event:
    # An alert alone goes by push, as an urgent escalation does.
    urgency = Urgency(call.escalation.priority) if call.escalation else Urgency.URGENT
    headline = str(ESCALATION_HEADLINES[urgency] if call.escalation else ALERT_HEADLINE)
    if call.escalation and call.escalation.missed_deadlines:
        headline = f"{headline} {_('Nobody has answered yet.')}"
    path = reverse("patient", args=[call.patient_id])
    return Event(headline=headline, path=path, urgency=urgency, patient_id=call.patient_id, at=now)
