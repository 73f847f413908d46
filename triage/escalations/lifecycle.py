"""Opening and moving escalations. Callers hold the patients' locks, and rescore afterwards."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from triage.alerts.models import Alert
from triage.billing.models import BillingRecord
from triage.escalations.models import Deadline, EscalationEvent
from triage.escalations.paging import Call, care_teams, page
from triage.escalations.rules import OPEN_STATUSES, Status, Team
from vitara.audit.models import AuditEntry
from vitara.db import insert
from vitara.notifications.models import Urgency
from vitara.people.models import User


def deadlines() -> dict[str, timedelta]:
    return {row.priority: timedelta(minutes=row.minutes) for row in Deadline.objects.all()}


def state(escalation: EscalationEvent) -> dict[str, Any]:
    """What the audit log keeps of it."""
    return {
        name: getattr(escalation, name)
        for name in ("priority", "status", "escalated_to_id", "reach", "due_at")
    }


def audit_entry(
    escalation: EscalationEvent,
    verb: str,
    before: dict[str, Any] | None,
    *,
    actor_id: int | None,
    reason: str = "",
) -> AuditEntry:
    return AuditEntry(
        actor_id=actor_id,
        action=f"escalation.{verb}",
        patient_id=escalation.patient_id,
        target_id=str(escalation.pk),
        before=before,
        after=state(escalation),
        reason=reason,
    )


def await_answer(
    escalation: EscalationEvent, team: Team, allowed: Mapping[str, timedelta], now: datetime
) -> None:
    """Start its clock, at the first step of its chain."""
    escalation.status, escalation.missed_deadlines = Status.PENDING, 0
    escalation.acknowledged_at = escalation.acknowledged_by = None
    escalation.reach = team.first_reach(
        escalation.escalated_to_id, is_stat=escalation.priority == Urgency.STAT
    )
    escalation.due_at = now + allowed[escalation.priority]


def audience(escalation: EscalationEvent, team: Team) -> set[int]:
    recipient = escalation.escalated_to_id
    return team.audience(escalation.reach, recipient if recipient in team.members else None)


def store_new(escalations: Sequence[EscalationEvent]) -> None:
    records = [
        BillingRecord(
            patient_id=each.patient_id,
            activity=BillingRecord.Activity.ESCALATION,
            occurred_at=each.created_at,
            staff_id=each.escalated_by_id or each.escalated_to_id,
            priority=each.priority,
        )
        for each in escalations
    ]
    insert(records)
    for escalation, record in zip(escalations, records, strict=True):
        escalation.billing_record = record
    insert(escalations)
    insert(
        [
            audit_entry(each, "created", None, actor_id=each.escalated_by_id, reason=each.reason)
            for each in escalations
        ]
    )


def open_by_hand(
    patient_id: int,
    *,
    priority: str,
    reason: str,
    to: User | None,
    alert: Alert | None,
    actor: User,
    now: datetime,
) -> EscalationEvent:
    team = care_teams([patient_id])[patient_id]
    if to and to.pk not in team.members:
        raise ValidationError(
            {"escalated_to": _("Choose an administrator, or a clinician linked to this patient.")}
        )
    escalation = EscalationEvent(
        patient_id=patient_id,
        priority=priority,
        reason=reason,
        triggering_alert=alert,
        escalated_by=actor,
        escalated_to_id=to.pk if to else team.next_above(actor.pk),
        created_at=now,
    )
    await_answer(escalation, team, deadlines(), now)
    store_new([escalation])
    alert_ids = [alert.pk] if alert else []
    escalation.alerts.add(*alert_ids)
    # Its author knows already, unless there is nobody else to tell.
    people = audience(escalation, team)
    page([Call(patient_id, people - {actor.pk} or people, alert_ids, escalation)], now=now)
    return escalation


def move(
    escalation: EscalationEvent, to: Status, *, actor: User | None, note: str = "", now: datetime
) -> None:
    before = state(escalation)
    if escalation.status == Status.PENDING and to != Status.CANCELLED and actor:
        escalation.acknowledged_at, escalation.acknowledged_by = now, actor
    if to not in OPEN_STATUSES:
        escalation.resolved_at, escalation.resolved_by, escalation.resolution_note = now, actor, note
        escalation.billable = to == Status.RESOLVED
    escalation.status = to
    escalation.save()
    audit_entry(escalation, to, before, actor_id=actor.pk if actor else None, reason=note).save()
