"""Alerts that come from a result, such as a score or an overdue recheck, rather than from one reading."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from triage.alerts import rules, transitions
from triage.alerts.models import Alert, Closure, Concern, Status, Topic
from triage.alerts.services import changing
from triage.escalations import automatic, paging
from triage.limits.rules import Severity
from vitara.audit.services import record
from vitara.notifications.models import Notification
from vitara.people.models import Patient, User

__all__ = ["Topic", "mark_back_in_range", "raise_concern", "reset_back_in_range", "withdraw_concern"]


@transaction.atomic
def raise_concern(
    *,
    patient: Patient,
    topic: Topic,
    severity: Severity,
    source: str,
    summary: str,
    observed_at: datetime,
    now: datetime,
    path: str = "",
    readings: Collection[int] = (),
    also_tell: Collection[int] = (),
    follows: Collection[int] = (),
) -> Alert | None:
    """Open the topic's alert, or join it. None when the result is too old to alert.

    Where one of `readings` already has an open alert that is as severe, that alert stands for this too.
    Call it in the transaction that recorded the readings, with the same `now`, and they share one message.
    `follows` are readings that went in a few steps earlier. See `paging.join_page`.
    """
    if now - observed_at > rules.LONGEST_ALERTED:
        return None
    Patient.objects.locked().get(pk=patient.pk)
    pages = now - observed_at < rules.LONGEST_PAGED
    alert = _alert_of_readings(readings, severity)
    if alert is None:
        concern = Concern(
            source=source, severity=severity, summary=summary, path=path, observed_at=observed_at
        )
        alert = _live(patient, topic) or _begin(patient, topic, severity, now)
        _join(alert, concern, pages=pages, follows=follows, now=now)
    if pages and also_tell:
        sent = Notification.objects.filter(event__in=alert.pages.values("event"))
        told = sent.values_list("user_id", flat=True)
        if untold := set(also_tell) - set(told):
            paging.page([paging.Call(patient.pk, untold, [alert.pk])], now=now)
    return alert


@transaction.atomic
def withdraw_concern(*, patient: Patient, source: str, actor: User | None) -> None:
    """The record was deleted or corrected. An alert that rested on it alone is withdrawn."""
    now = timezone.now()
    for alert in Alert.objects.live().filter(patient=patient, concerns__source=source).distinct():
        with changing(alert, "alert.updated", actor=actor, now=now):
            alert.concerns.filter(source=source).delete()
            if remaining := list(alert.concerns.all()):
                _describe(alert, remaining)
                if alert.paged_severity == Severity.CRITICAL:
                    alert.paged_severity = alert.worst_severity
            else:
                transitions.close(alert, Closure.WITHDRAWN, now=now)
            alert.save()


def mark_back_in_range(*, patient: Patient, topic: Topic, observed_at: datetime) -> None:
    """A later result gave no concern. As ever, only a person closes the alert."""
    alerts = Alert.objects.live().filter(patient=patient, kind=topic)
    alerts.exclude(concerns__observed_at__gt=observed_at).update(back_in_range=True)


def reset_back_in_range(*, patient: Patient, topic: Topic, last_good_at: datetime | None) -> None:
    """For when the result that showed a recovery may be gone. Or monitoring would end on a mistake."""
    Alert.objects.live().filter(patient=patient, kind=topic).update(back_in_range=False)
    if last_good_at:
        mark_back_in_range(patient=patient, topic=topic, observed_at=last_good_at)


def _alert_of_readings(readings: Collection[int], severity: Severity) -> Alert | None:
    alerts = Alert.objects.live().filter(breaches__observation_id__in=readings)
    return next((alert for alert in alerts if Severity(alert.severity).rank >= severity.rank), None)


def _live(patient: Patient, topic: Topic) -> Alert | None:
    return Alert.objects.live().filter(patient=patient, kind=topic).first()


def _begin(patient: Patient, topic: Topic, severity: Severity, now: datetime) -> Alert:
    alert = Alert.objects.create(
        patient=patient, kind=topic, severity=severity, worst_severity=severity, created_at=now, raised_at=now
    )
    record(actor=None, action="alert.created", patient_id=patient.pk, target_id=alert.pk, after=alert.state)
    return alert


def _join(alert: Alert, concern: Concern, *, pages: bool, follows: Collection[int], now: datetime) -> None:
    severity = Severity(concern.severity)
    with changing(alert, "alert.updated", actor=None, now=now):
        is_worse = severity.rank > Severity(alert.worst_severity).rank
        # Two results cannot be compared as two numbers can, so any critical one ends monitoring.
        if (is_worse and alert.status != Status.OPEN) or (
            severity == Severity.CRITICAL and alert.status == Status.MONITORING
        ):
            transitions.reopen(alert, now=now)
        if severity.rank > Severity(alert.severity).rank:
            alert.severity, alert.raised_at = severity, now
        concern.alert = alert
        concern.save()
        _describe(alert, list(alert.concerns.all()))
        alert.back_in_range = False
        already_paged = Severity(alert.paged_severity).rank if alert.paged_severity else 0
        if pages and alert.status == Status.OPEN and severity.rank > already_paged:
            alert.paged_severity = severity
            if not paging.join_page(alert, follows, now=now):
                automatic.respond([automatic.cause_of_page(alert)], now=now)
        alert.save()
    paging.merge_pages(alert.patient_id, now=now)


def _describe(alert: Alert, concerns: list[Concern]) -> None:
    worst = max(reversed(concerns), key=lambda concern: Severity(concern.severity).rank)
    alert.summary, alert.worst_severity, alert.breach_count = worst.summary, worst.severity, len(concerns)
