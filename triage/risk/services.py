from collections.abc import Mapping, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from triage.decisions.ranking import Standing
from triage.risk.models import LevelChange, PatientTriageSummary
from vitara import moved
from vitara.audit.services import record
from vitara.db import insert, upsert_values
from vitara.people.models import Patient, User

__getattr__ = moved.serve_from(__name__)


def save_standings(
    rows: Sequence[tuple[Patient, Standing, str, datetime | None]],
    *,
    alert_ids: Mapping[tuple[int, int], int],
    now: datetime,
) -> None:
    """Takes each patient with their new standing, their level before, and when they last sent anything.

    `alert_ids` has the stored ids of alerts that were new when the standings were worked out.
    """
    summaries, moves = [], []
    for patient, standing, level_before, last_transmission in rows:
        pk, score, primary = patient.id, standing.score, standing.primary_alert_id
        if (level := score.level) != level_before:
            moves.append(LevelChange(patient_id=pk, at=now, left=level_before, entered=level))
        summaries.append(
            {
                "patient_id": pk,
                # A discharged patient's dangerous reading must still reach someone.
                "in_queue": patient.is_active or score.floor > 0,
                "risk_level": level,
                "risk_score": score.total,
                "precedence": standing.precedence,
                "base_score": score.base,
                "score_floor": score.floor,
                "score_parts": score.parts,
                "driving_vital": score.driver.kind or "",
                "trend": score.driver.trend,
                "active_alerts_count": standing.unanswered_count,
                "primary_alert_id": primary and alert_ids.get((pk, primary), primary),
                "last_alerted_at": standing.last_alerted_at,
                "last_vital_reading": score.last_reading_at,
                "last_transmission": last_transmission,
                "silent_from": score.silent_from,
                "days_non_compliant": standing.missed_days,
                "waiting_since": standing.waiting_since,
                "updated_at": now,
                "rescore_at": standing.rescore_at,
            }
        )
    upsert_values(PatientTriageSummary, summaries, keep=["last_reviewed_at", "last_reviewed_by"])
    insert(moves)


@transaction.atomic
def mark_reviewed(summary: PatientTriageSummary, *, actor: User) -> None:
    before = {"last_reviewed_at": summary.last_reviewed_at}
    summary.last_reviewed_at, summary.last_reviewed_by = timezone.now(), actor
    summary.save(update_fields=["last_reviewed_at", "last_reviewed_by"])
    after = {"last_reviewed_at": summary.last_reviewed_at}
    record(actor=actor, action="patient.reviewed", patient_id=summary.pk, before=before, after=after)
