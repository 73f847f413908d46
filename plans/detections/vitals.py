"""What a detection means to triage: readings for its vitals, and an alert for a threshold exceeded."""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from plans.detections.drafts import Draft
from plans.detections.models import Detection
from plans.events.outbox import emit
from plans.thresholds.words import failures
from triage.alerts.concerns import Topic, raise_concern, withdraw_concern
from triage.limits.rules import Severity
from triage.observations.intake import Accepted, Entry, Refused
from triage.observations.services import preview_readings, record_readings, void_reading
from vitara.people.models import Patient, User

# Marks the readings that detections brought in, as opposed to those that a device had sent anyway.
CLIENT_ID_PREFIX = "detection-"


def enter(drafts: Sequence[Draft], *, actor: User, now: datetime) -> None:
    """For new detections, already saved."""
    readings = _record([(each, entry) for each in drafts for entry in _entries(each)], actor=actor, now=now)
    for each in drafts:
        _alert(each, readings.get(each.detection.pk, []), now=now)


def correct(before: Detection, after: Draft, *, actor: User, now: datetime) -> None:
    """Void the readings that the detection no longer has, and record those that are new."""
    entries = [_clear_of_voided(entry, actor) for entry in _entries(after)]
    outcomes = preview_readings(entries, actor=actor)
    kept = [
        outcome.observation.pk for outcome in outcomes if isinstance(outcome, Accepted) and not outcome.is_new
    ]
    withdraw(before, keep=kept, reason=_("Its detection was corrected."), actor=actor)
    readings = _record([(after, entry) for entry in entries], actor=actor, now=now)
    _alert(after, readings.get(before.pk, []), now=now)


def withdraw(detection: Detection, *, reason: str, actor: User, keep: Collection[int] = ()) -> None:
    withdraw_concern(patient=detection.patient, source=_source(detection), actor=actor)
    readings = list(
        detection.readings.standing().filter(client_id__startswith=CLIENT_ID_PREFIX).exclude(pk__in=keep)
    )
    detection.readings.clear()
    for reading in readings:
        if reading.can_be_voided_by(actor) and not reading.detections.exists():
            void_reading(reading, reason=reason, actor=actor)


def _source(detection: Detection) -> str:
    return f"detection:{detection.pk}"


def _entries(draft: Draft) -> list[Entry]:
    detection = draft.detection
    return [
        Entry(
            patient_id=detection.patient_id,
            observed_at=detection.observed_at,
            source=detection.source,
            client_id=CLIENT_ID_PREFIX + secrets.token_hex(12),
            **reading,
        )
        for reading, _names in draft.prototype.vitals(detection.value)
    ]


def _clear_of_voided(entry: Entry, actor: User) -> Entry:
    """A voided reading stays void, so a value that is corrected back is recorded a second earlier."""
    while True:
        [outcome] = preview_readings([entry], actor=actor)
        if isinstance(outcome, Refused) or not outcome.observation.voided_at:
            return entry
        entry = replace(entry, observed_at=outcome.observation.observed_at - timedelta(seconds=1))


def _record(entries: Sequence[tuple[Draft, Entry]], *, actor: User, now: datetime) -> dict[int, list[int]]:
    """The ids of each detection's readings."""
    readings: dict[int, list[int]] = {}
    outcomes = record_readings([entry for _draft, entry in entries], actor=actor, now=now) if entries else []
    for (each, _entry), outcome in zip(entries, outcomes, strict=True):
        if isinstance(outcome, Refused):
            raise ValidationError(outcome.errors)
        readings.setdefault(each.detection.pk, []).append(outcome.observation.pk)
    link = Detection.readings.through
    link.objects.bulk_create(
        link(detection_id=pk, observation_id=reading) for pk, ids in readings.items() for reading in set(ids)
    )
    return readings


def _alert(draft: Draft, readings: Collection[int], *, now: datetime) -> None:
    detection, plan = draft.detection, draft.detection.plan
    if not detection.is_exceeded:
        return
    doctor_has_access = Patient.objects.visible_to(plan.doctor).filter(pk=plan.patient_id).exists()
    raise_concern(
        patient=detection.patient,
        topic=Topic.PLAN,
        severity=Severity.WARNING,
        source=_source(detection),
        summary="; ".join(failures(detection.results, draft.prototype)),
        path=detection.get_absolute_url(),
        observed_at=detection.observed_at,
        now=now,
        readings=readings,
        also_tell=[plan.doctor_id] if doctor_has_access else [],
    )
    payload = {"detection": detection.document, "plan": plan.document, "doctorId": plan.doctor_reference}
    emit("TMM/ThresholdExceeded/v1", key=detection.pk, payload=payload, patient_id=plan.patient_id)
