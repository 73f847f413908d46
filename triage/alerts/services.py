"""What people and the clock do to alerts. What readings do is in `episodes.py`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from triage.alerts import rules, transitions
from triage.alerts.models import Acknowledgement, Alert, Closure, Outcome, Status
from triage.risk.services import rescore
from vitara.audit.services import record
from vitara.people.models import Patient, User
from vitara.web.errors import ConflictError


def acknowledge(
    alert: Alert,
    *,
    outcome: str,
    actor: User,
    note: str = "",
    follow_up_minutes: int = rules.DEFAULT_FOLLOW_UP_MINUTES,
    seen_severity: str = "",
    now: datetime | None = None,
) -> Alert:
    """Answer an open alert. `seen_severity` guards against answering one that has since got worse."""
    now = now or timezone.now()
    with _changing(alert, "alert.acknowledged", actor=actor, reason=note, now=now):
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
        Acknowledgement.objects.create(alert=alert, user=actor, at=now, outcome=outcome, note=note)
    return alert


def undo_acknowledgement(alert: Alert, *, actor: User) -> Alert:
    now = timezone.now()
    with _changing(alert, "alert.reopened", actor=actor, now=now):
        if alert.status in (Status.OPEN, Status.CLOSED):
            raise ConflictError(
                _("This alert is already %(status)s.") % {"status": alert.get_status_display().lower()}
            )
        paged = alert.paged_severity
        transitions.reopen(alert, now=now)
        alert.paged_severity = paged  # Whoever undid it is looking at it.
    return alert


def end_due_follow_ups(*, now: datetime | None = None) -> None:
    """When monitoring runs out, the alert closes if the vital is back in range, and reopens if not."""
    now = now or timezone.now()
    for alert in Alert.objects.filter(status=Status.MONITORING, follow_up_at__lte=now).order_by(
        "follow_up_at"
    ):
        with _changing(alert, "alert.follow_up_ended", actor=None, now=now):
            if alert.follow_up_at is None or alert.follow_up_at > now:
                continue  # Changed while we waited for the lock.
            if alert.back_in_range:
                transitions.close(alert, Closure.BACK_IN_RANGE, now=now)
            else:
                transitions.reopen(alert, now=now)


@contextmanager
def _changing(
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
