"""Pages and escalations that follow from alerts and scores. Callers hold the patients' locks."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count
from django.utils.translation import gettext as _

from triage.alerts.models import Alert, AlertBreach, Closure
from triage.alerts.models import Status as AlertStatus
from triage.alerts.transitions import Episode
from triage.escalations import lifecycle, rules
from triage.escalations.models import EscalationEvent
from triage.escalations.paging import Call, care_teams, page
from triage.escalations.rules import Status
from triage.limits.rules import Severity
from triage.observations.rules import Source
from vitara.audit.models import AuditEntry
from vitara.db import upsert
from vitara.notifications.models import Urgency
from vitara.people.models import User


@dataclass(frozen=True)
class Cause:
    """Why someone must hear of an alert now. With no priority it is a page and no escalation."""

    alert: Alert
    priority: Urgency | None = None
    reason: str = ""


def cause_of_page(alert: Alert) -> Cause:
    if alert.paged_severity == Severity.CRITICAL:
        return Cause(alert, Urgency.STAT, _("Critical alert: %(alert)s.") % {"alert": alert.title})
    return Cause(alert)


def follow_readings(episodes: Sequence[Episode], *, now: datetime) -> None:
    causes = [cause_of_page(episode.alert) for episode in episodes if episode.pages]
    respond([*causes, *_repeated_breaches(episodes, now)], now=now)
    for episode in episodes:
        if episode.alert.closure == Closure.WITHDRAWN:
            settle(episode.alert.patient_id, actor=None, now=now)


def follow_scores(soaring: Collection[Sequence[Alert]], *, now: datetime) -> None:
    """Takes the open alerts of each patient whose score has just passed 90. Late data alone pages nobody."""
    reason = _("The risk score is above %(score)d.") % {"score": rules.STAT_ABOVE_SCORE}
    live = [alerts for alerts in soaring if any(alert.paged_severity for alert in alerts)]
    waiting = EscalationEvent.objects.filter(
        patient_id__in=[alerts[0].patient_id for alerts in live], status=Status.PENDING, priority=Urgency.STAT
    )
    already_paging = set(waiting.values_list("patient_id", flat=True))
    causes = [Cause(alert, Urgency.STAT, reason) for alerts in live for alert in alerts]
    respond([cause for cause in causes if cause.alert.patient_id not in already_paging], now=now)


def respond(causes: Sequence[Cause], *, now: datetime) -> None:
    """One message for each patient, however many causes, with a fixed number of queries."""
    by_patient = defaultdict(list)
    for cause in causes:
        by_patient[cause.alert.patient_id].append(cause)
    if not by_patient:
        return
    teams, allowed = care_teams(by_patient.keys()), lifecycle.deadlines()
    stored = {row.patient_id: row for row in _open_automatic(by_patient.keys())}
    calls, new, raised, links = [], [], [], []

    for patient_id, found in by_patient.items():
        team, alert_ids = teams[patient_id], {cause.alert.pk for cause in found}
        worst = max(found, key=lambda cause: cause.priority.rank if cause.priority else -1)
        escalation = stored.get(patient_id)
        if worst.priority is None:
            calls.append(Call(patient_id, team.first_to_tell, alert_ids))
            continue
        if escalation is None:
            escalation = EscalationEvent(patient_id=patient_id, created_at=now)
            new.append(escalation)
        links += [(escalation, cause.alert.pk) for cause in found if cause.priority]
        if escalation.pk and Urgency(escalation.priority).rank > worst.priority.rank:
            # It is in hand at a higher priority, so only a new alert among these is news.
            if any(cause.priority is None for cause in found):
                calls.append(Call(patient_id, team.first_to_tell, alert_ids))
            continue
        # A deadline that is already running is never put back.
        if (escalation.priority, escalation.status) != (worst.priority, Status.PENDING):
            if escalation.pk:
                raised.append((escalation, lifecycle.state(escalation)))
            escalation.priority, escalation.reason = worst.priority, worst.reason
            escalation.triggering_alert_id, escalation.escalated_to_id = worst.alert.pk, team.clinician
            lifecycle.await_answer(escalation, team, allowed, now)
        calls.append(Call(patient_id, lifecycle.audience(escalation, team), alert_ids, escalation))

    lifecycle.store_new(new)
    _store_changed(raised)
    through = EscalationEvent.alerts.through
    rows = [through(escalationevent_id=escalation.pk, alert_id=alert_id) for escalation, alert_id in links]
    through.objects.bulk_create(rows, ignore_conflicts=True)
    page(calls, now=now)


def settle(patient_id: int, *, actor: User | None, now: datetime) -> None:
    """Bring the automatic escalation in line with its alerts, after one was answered or withdrawn."""
    escalation = next(iter(_open_automatic([patient_id])), None)
    if escalation is None:
        return
    alerts = list(escalation.alerts.all())
    statuses = {alert.status for alert in alerts}
    if all(alert.closure == Closure.WITHDRAWN for alert in alerts):
        lifecycle.move(escalation, Status.CANCELLED, actor=actor, note=_("Its reading was voided."), now=now)
    elif not statuses & {AlertStatus.OPEN, AlertStatus.ESCALATED}:
        lifecycle.move(
            escalation, Status.RESOLVED, actor=actor, note=_("All its alerts were answered."), now=now
        )
    elif AlertStatus.OPEN not in statuses and escalation.status == Status.PENDING:
        lifecycle.move(escalation, Status.ACKNOWLEDGED, actor=actor, now=now)
    elif escalation.priority == Urgency.STAT and not any(_is_live_crisis(alert) for alert in alerts):
        # What made it STAT is dealt with. The warnings that remain must not page every five minutes.
        before = lifecycle.state(escalation)
        escalation.priority, escalation.due_at = Urgency.URGENT, now + lifecycle.deadlines()[Urgency.URGENT]
        _store_changed([(escalation, before)], verb="lowered")


def _is_live_crisis(alert: Alert) -> bool:
    return alert.severity == Severity.CRITICAL and alert.status in (AlertStatus.OPEN, AlertStatus.ESCALATED)


def _open_automatic(patient_ids: Collection[int]) -> list[EscalationEvent]:
    return list(EscalationEvent.objects.open().filter(patient_id__in=patient_ids, escalated_by=None))


def _store_changed(
    changes: Sequence[tuple[EscalationEvent, Mapping[str, object]]], verb: str = "raised"
) -> None:
    upsert([escalation for escalation, _before in changes])
    AuditEntry.objects.bulk_create(
        lifecycle.audit_entry(escalation, verb, dict(before), actor_id=None, reason=escalation.reason)
        for escalation, before in changes
    )


def _repeated_breaches(episodes: Sequence[Episode], now: datetime) -> list[Cause]:
    """The alerts whose vital has just had its third breach in 24 hours."""
    fresh = [
        episode
        for episode in episodes
        if episode.live_breach_ids and episode.alert.status == AlertStatus.OPEN
    ]
    breaches = AlertBreach.objects.filter(
        alert__patient_id__in={episode.alert.patient_id for episode in fresh},
        observation__observed_at__gt=now - rules.REPEATS_WITHIN,
        observation__voided_at=None,
    ).exclude(observation__source=Source.CGM)
    counts: dict[tuple[int, str], int] = {
        (patient_id, kind): count
        for patient_id, kind, count in breaches.values_list("alert__patient_id", "alert__kind").annotate(
            count=Count("observation", distinct=True)
        )
    }
    arrived: dict[tuple[int, str], set[int]] = defaultdict(set)
    for episode in fresh:
        arrived[episode.alert.patient_id, episode.alert.kind] |= episode.live_breach_ids

    def has_just_reached_three(series: tuple[int, str]) -> bool:
        return counts[series] - len(arrived[series]) < rules.URGENT_AT_BREACH <= counts[series]

    reason = _("Out of range three times in 24 hours: %(alert)s.")
    return [
        Cause(alert, Urgency.URGENT, reason % {"alert": alert.title})
        for alert in (episode.alert for episode in fresh)
        if has_just_reached_three((alert.patient_id, alert.kind))
    ]
