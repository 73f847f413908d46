"""What people and the clock do to escalations."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from triage.alerts.models import Alert
from triage.alerts.models import Status as AlertStatus
from triage.alerts.services import end_escalated
from triage.escalations import lifecycle, rules
from triage.escalations.models import EscalationEvent
from triage.escalations.paging import Call, care_teams, page
from triage.escalations.rules import Status
from triage.risk.services import rescore
from vitara.people.models import Patient, User
from vitara.web.errors import ConflictError


@transaction.atomic
def escalate(
    *,
    patient: Patient,
    priority: str,
    reason: str,
    actor: User,
    escalated_to: User | None = None,
    triggering_alert: Alert | None = None,
) -> EscalationEvent:
    if triggering_alert and triggering_alert.patient_id != patient.pk:
        raise ValidationError({"triggering_alert": _("This alert belongs to another patient.")})
    locked = Patient.objects.locked().get(pk=patient.pk)
    waiting = patient.escalations.filter(status=Status.PENDING, escalated_by=actor, priority=priority)
    for twin in waiting.filter(triggering_alert=triggering_alert):  # A double tap pages once.
        if twin.reason == reason and escalated_to in (None, twin.escalated_to):
            return twin
    escalation = lifecycle.open_by_hand(
        patient.pk,
        priority=priority,
        reason=reason,
        to=escalated_to,
        alert=triggering_alert,
        actor=actor,
        now=timezone.now(),
    )
    rescore([locked])
    return escalation


@transaction.atomic
def advance(escalation: EscalationEvent, to: Status, *, actor: User, note: str = "") -> EscalationEvent:
    patient = Patient.objects.locked().get(pk=escalation.patient_id)
    escalation.refresh_from_db()
    if not rules.can_move(escalation.status, to):
        raise _too_late(escalation)
    lifecycle.move(escalation, to, actor=actor, note=note, now=timezone.now())
    if not (escalation.is_open or escalation.is_automatic):
        for alert in escalation.alerts.filter(status=AlertStatus.ESCALATED):
            if not alert.escalations.open().exclude(escalated_by=None).exists():
                end_escalated(alert, is_resolved=to == Status.RESOLVED, actor=actor)
    rescore([patient])
    return escalation


def widen_overdue(*, now: datetime | None = None) -> None:
    """Send each unanswered escalation again, one step wider. At the last step it keeps repeating."""
    now = now or timezone.now()
    overdue = EscalationEvent.objects.filter(status=Status.PENDING, due_at__lte=now)
    for pk, patient_id in overdue.order_by("due_at").values_list("pk", "patient_id"):
        with transaction.atomic():
            Patient.objects.locked().get(pk=patient_id)
            if escalation := overdue.filter(pk=pk).first():  # Unless it changed while we waited for the lock.
                _widen(escalation, now)


def _widen(escalation: EscalationEvent, now: datetime) -> None:
    before, team = lifecycle.state(escalation), care_teams([escalation.patient_id])[escalation.patient_id]
    escalation.reach = team.wider(
        escalation.reach, escalation.escalated_to_id, raised_by=escalation.escalated_by_id
    )
    escalation.due_at = now + lifecycle.deadlines()[escalation.priority]
    escalation.missed_deadlines += 1
    escalation.save()
    lifecycle.audit_entry(escalation, "widened", before, actor_id=None).save()
    alert_ids = list(escalation.alerts.live().values_list("pk", flat=True))
    page([Call(escalation.patient_id, lifecycle.audience(escalation, team), alert_ids, escalation)], now=now)


def _too_late(escalation: EscalationEvent) -> ConflictError:
    first = escalation.resolved_by or escalation.acknowledged_by
    facts = {"status": escalation.get_status_display().lower(), "name": first or _("automatic")}
    return ConflictError(
        _("This escalation is already %(status)s (%(name)s).") % facts,
        status=escalation.status,
        acknowledged_by=escalation.acknowledged_by_id,
        acknowledged_at=escalation.acknowledged_at,
    )
