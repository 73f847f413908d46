"""What people and the clock do to alerts. What readings do is in `episodes.py`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from triage.alerts import rules, transitions
from triage.alerts.models import Acknowledgement, Alert, Closure, Outcome, Status
from triage.escalations import automatic
from triage.escalations.lifecycle import open_by_hand
from triage.limits.rules import Severity
from triage.risk.services import rescore
from vitara.audit.services import record
from vitara.notifications.models import Urgency
from vitara.people.models import Patient, User
from vitara.web.errors import ConflictError


def acknowledge(
    alert: Alert,
    *,
    outcome: str,
    actor: User,
    note: str = "",
    follow_up_minutes: int = rules.DEFAULT_FOLLOW_UP_MINUTES,
    priority: str = "",
    escalated_to: User | None = None,
    seen_severity: str = "",
    now: datetime | None = None,
) -> Alert:
    """Answer an open alert. `seen_severity` guards against answering one that has since got worse."""
    now = now or timezone.now()
    with changing(alert, "alert.acknowledged", actor=actor, reason=note, now=now):
        if alert.status != Status.OPEN:
            raise _already_answered(alert)
        if seen_severity and seen_severity != alert.severity:
            raise ConflictError(_("This alert has just turned critical. Look at it again first."))
        alert.acknowledged_at, alert.acknowledged_by = now, actor
        if outcome == Outcome.RESOLVED:
            transitions.close(alert, Closure.RESOLVED, now=now)
        elif outcome == Outcome.MONITORING:
            alert.status, alert.follow_up_at = Status.MONITORING, now + timedelta(minutes=follow_up_minutes)
        else:
            alert.status = Status.ESCALATED
            open_by_hand(
                alert.patient_id,
                priority=priority or usual_priority(alert),
                reason=note or f"{alert.title}.",
                to=escalated_to,
                alert=alert,
                actor=actor,
                now=now,
            )
        Acknowledgement.objects.create(alert=alert, user=actor, at=now, outcome=outcome, note=note)
    return alert


def usual_priority(alert: Alert) -> Urgency:
    return Urgency.STAT if alert.severity == Severity.CRITICAL else Urgency.URGENT


def undo_monitoring(alert: Alert, *, actor: User) -> Alert:
    """Pages nobody: whoever undoes it is looking at it. The next breach pages again."""
    now = timezone.now()
    with changing(alert, "alert.reopened", actor=actor, now=now):
        if alert.status != Status.MONITORING:
            raise ConflictError(_("This alert is not being monitored."), status=alert.status)
        transitions.reopen(alert, now=now)
    return alert


def end_escalated(alert: Alert, *, is_resolved: bool, actor: User) -> None:
    """An alert closes with its escalation. If that was cancelled instead, nobody is on it, so it reopens."""
    now = timezone.now()
    with changing(alert, "alert.escalation_ended", actor=actor, now=now):
        if is_resolved:
            transitions.close(alert, Closure.RESOLVED, now=now)
        else:
            transitions.reopen(alert, now=now)


def end_due_follow_ups(*, now: datetime | None = None) -> None:
    """When monitoring runs out, the alert closes if the vital is back in range, and reopens if not."""
    now = now or timezone.now()
    for alert in Alert.objects.filter(status=Status.MONITORING, follow_up_at__lte=now).order_by(
        "follow_up_at"
    ):
        with changing(alert, "alert.follow_up_ended", actor=None, now=now):
            if alert.follow_up_at is None or alert.follow_up_at > now:
                continue  # Changed while we waited for the lock.
            if alert.back_in_range:
                transitions.close(alert, Closure.BACK_IN_RANGE, now=now)
            else:
                transitions.reopen(alert, now=now)
                alert.paged_severity = alert.worst_severity
                automatic.respond([automatic.cause_of_page(alert)], now=now)


@contextmanager
def changing(
    alert: Alert, action: str, *, actor: User | None, now: datetime, reason: str = ""
) -> Iterator[None]:
    """Lock the patient and refresh the alert; afterwards save, audit and rescore."""
    with transaction.atomic():
        patient = Patient.objects.locked().get(pk=alert.patient_id)
        alert.refresh_from_db()
        before = alert.state
        yield
        if alert.state != before:
            alert.save()
            record(
                actor=actor,
                action=action,
                patient_id=patient.pk,
                target_id=alert.pk,
                before=before,
                after=alert.state,
                reason=reason,
            )
            automatic.settle(patient.pk, actor=actor, now=now)
            rescore([patient], now=now)


def _already_answered(alert: Alert) -> ConflictError:
    first = alert.acknowledged_by
    if first is None:
        return ConflictError(_("This alert is already closed."), status=alert.status)
    return ConflictError(
        _("%(name)s has already acknowledged this alert.") % {"name": first},
        status=alert.status,
        acknowledged_by=first.pk,
        acknowledged_by_username=first.username,
        acknowledged_at=alert.acknowledged_at,
    )
