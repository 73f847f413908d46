from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from triage.alerts.live import LiveAlert, live_by_patient
from triage.alerts.models import Alert, Status
from triage.alerts.selectors import urgency
from triage.escalations.automatic import follow_scores
from triage.escalations.models import EscalationEvent
from triage.escalations.rules import STAT_ABOVE_SCORE
from triage.limits.rules import Limits, Severity
from triage.limits.selectors import limits_for
from triage.observations import recent
from triage.observations.recent import Recent
from triage.risk import rules
from triage.risk.models import LevelChange, PatientTriageSummary
from vitara.audit.services import record
from vitara.celery import hurry
from vitara.db import insert, upsert_values
from vitara.notifications.models import Urgency
from vitara.people.models import Patient, User
from vitara.queries import Among, compiled_once

# Small enough that a live reading never waits long for a patient's lock.
PATIENTS_PER_TRANSACTION = 500
# While one waits for the database, the other scores.
RUNNERS = 2
TREND_SPAN = timedelta(hours=24)


def rescore(
    patients: Sequence[Patient],
    *,
    now: datetime | None = None,
    recent_readings: Mapping[int, Recent] | None = None,
    limits: Mapping[int, Limits] | None = None,
    alerts: Mapping[int, Sequence[LiveAlert]] | None = None,
) -> None:
    """Score locked patients, with a fixed number of queries. Pass on whatever is already loaded."""
    now = now or timezone.now()
    ids = [patient.pk for patient in patients]
    recent_readings, limits = recent_readings or recent.load(ids), limits or limits_for(ids)
    alerts = live_by_patient(ids) if alerts is None else alerts
    before = {pk: standing for pk, *standing in _standings(ids)}
    summaries, moves, soaring = [], [], []
    for patient in patients:
        pk = patient.pk
        level, score, has_stat = before.get(pk, ("", 0, False))
        summary = _summary(
            patient,
            alerts.get(pk, ()),
            recent_readings[pk],
            limits[pk],
            has_open_stat=has_stat,
            now=now,
        )
        summaries.append(summary)
        if summary["risk_level"] != level:
            moves.append(LevelChange(patient_id=pk, at=now, left=level, entered=summary["risk_level"]))
        if score <= STAT_ABOVE_SCORE < summary["risk_score"]:
            soaring.append(pk)
    upsert_values(PatientTriageSummary, summaries, keep=["last_reviewed_at", "last_reviewed_by"])
    insert(moves)
    if soaring:
        unanswered = defaultdict(list)
        for alert in Alert.objects.filter(patient_id__in=soaring, status=Status.OPEN):
            unanswered[alert.patient_id].append(alert)
        follow_scores(unanswered.values(), now=now)


@compiled_once
def _standings(ids: Collection[int]) -> QuerySet[PatientTriageSummary, Any]:
    stat = EscalationEvent.objects.open().filter(patient_id=OuterRef("pk"), priority=Urgency.STAT)
    rows = PatientTriageSummary.objects.filter(Among("patient_id", ids)).order_by()
    return rows.values_list("patient_id", "risk_level", "risk_score", Exists(stat))


def _summary(
    patient: Patient,
    alerts: Sequence[LiveAlert],
    latest: Recent,
    limits: Limits,
    *,
    has_open_stat: bool,
    now: datetime,
) -> dict[str, Any]:
    unanswered = [alert for alert in alerts if alert.status == Status.OPEN]
    critical = sum(alert.severity == Severity.CRITICAL for alert in unanswered)
    work = rules.Workload(
        critical,
        len(unanswered) - critical,
        in_hand=len(alerts) - len(unanswered),
        has_open_stat=has_open_stat,
    )
    score = rules.score(work, latest.by_kind, limits, now)
    last_heard = score.last_reading_at or patient.enrolled_at
    return {
        "patient_id": patient.pk,
        # A discharged patient's dangerous reading must still reach someone.
        "in_queue": patient.is_active or score.floor > 0,
        "risk_level": score.level,
        "risk_score": score.total,
        "base_score": score.base,
        "score_floor": score.floor,
        "score_parts": score.parts,
        "driving_vital": score.driver.kind or "",
        "trend": score.driver.trend,
        "active_alerts_count": len(unanswered),
        "primary_alert_id": max(alerts, key=urgency).pk if alerts else None,
        "last_alerted_at": max((alert.raised_at for alert in unanswered), default=None),
        "last_vital_reading": score.last_reading_at,
        "last_transmission": latest.last_received_at,
        "days_non_compliant": rules.missed_days(last_heard, patient.zone, now),
        "waiting_since": min((alert.raised_at for alert in unanswered or alerts), default=last_heard),
        "updated_at": now,
        "rescore_at": rules.next_change(latest.by_kind, patient.zone, now),
    }


def follow_patient(*, patient: Patient, **signal: Any) -> None:
    """A new patient is in the queue at once, and a new time zone moves their days."""
    rescore([patient])


def rescore_everyone_soon() -> None:
    # Patients first, as everywhere: a score being written with the old limits must not outlive this.
    list(Patient.objects.locked().values_list("pk"))
    PatientTriageSummary.objects.update(rescore_at=timezone.now())
    for _runner in range(RUNNERS):
        hurry("triage.risk.tasks.rescore_due")


def rescore_due(*, now: datetime | None = None) -> None:
    """Workers can share this. A patient whom another holds is left to it, or to the next sweep."""
    now = now or timezone.now()
    due = Patient.objects.filter(triage_summary__rescore_at__lte=now).locked()
    unclaimed = due.select_for_update(no_key=True, skip_locked=True, of=["self"])
    while True:
        with transaction.atomic():
            patients = list(unclaimed.order_by("triage_summary__rescore_at")[:PATIENTS_PER_TRANSACTION])
            if not patients:
                return
            rescore(patients, now=now)


def tidy_summaries() -> None:
    """Drop level changes that no trend needs, and score any patient who was stored past the services."""
    now = timezone.now()
    LevelChange.objects.filter(at__lt=now - TREND_SPAN).delete()
    unscored = Patient.objects.filter(triage_summary=None).values_list("pk", flat=True)
    while ids := list(unscored[:PATIENTS_PER_TRANSACTION]):
        _rescore_by_id(ids, now)


@transaction.atomic
def _rescore_by_id(ids: Sequence[int], now: datetime) -> None:
    rescore(list(Patient.objects.filter(Among("pk", ids)).locked()), now=now)


@transaction.atomic
def mark_reviewed(summary: PatientTriageSummary, *, actor: User) -> None:
    before = {"last_reviewed_at": summary.last_reviewed_at}
    summary.last_reviewed_at, summary.last_reviewed_by = timezone.now(), actor
    summary.save(update_fields=["last_reviewed_at", "last_reviewed_by"])
    after = {"last_reviewed_at": summary.last_reviewed_at}
    record(actor=actor, action="patient.reviewed", patient_id=summary.pk, before=before, after=after)
