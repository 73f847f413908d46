"""The steps of recording and voiding that `readings` and `corrections` share.

The caller holds the patients' locks.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from classification.kinds import Kind
from classification.rules import Classification
from classification.selectors import RangeBook
from triage.decisions.events import ReadingsArrived, ReadingsVoided
from triage.decisions.readings import Reading
from triage.observations import weights
from triage.observations.models import CLASS_COLUMNS, Observation, class_values
from triage.observations.signals import readings_voided
from vitara.audit.models import AuditEntry
from vitara.db import insert, unsaved
from vitara.people.models import Patient, User
from vitara.queries import InIds


def classify(rows: Sequence[Observation]) -> None:
    """Give each row the class that its patient's ranges put it in."""
    owners = [row.patient_id for row in rows]
    book = RangeBook(set(owners), {Kind(kind) for kind in {row.kind for row in rows}})
    for patient_id, row in zip(owners, rows, strict=True):
        if found := book.classify(patient_id, row.measurement):
            vars(row).update(_class_columns(found))


@lru_cache(maxsize=1024)
def _class_columns(found: Classification) -> dict[str, Any]:
    return dict(zip(CLASS_COLUMNS, class_values(found), strict=False))


def audit_arrivals(rows: Sequence[Observation], senders: Mapping[int, User | None], *, now: datetime) -> None:
    """Write one audit entry for each patient. It lists only ids, since a reading's value never changes."""
    ids = defaultdict(list)
    for row in rows:
        ids[row.patient_id].append(row.id)
    insert(
        [
            unsaved(
                AuditEntry,
                at=now,
                actor_id=sender.pk if (sender := senders[patient_id]) else None,
                action="observation.created",
                patient_id=patient_id,
                target_id=str(pks[0]) if len(pks) == 1 else "",
                after={"ids": pks},
            )
            for patient_id, pks in ids.items()
        ]
    )


def arrival_events(
    rows: Sequence[Observation], patients: Mapping[int, Patient]
) -> dict[int, list[ReadingsArrived]]:
    """By patient, the event that tells `decide` of these new readings."""
    readings = defaultdict(list)
    for row in rows:
        readings[row.patient_id].append(row.reading)
    events = {pk: [ReadingsArrived(found)] for pk, found in readings.items()}
    for pk, changed in _refresh_weight_gains(readings, patients).items():
        with_gains = {weight.id: weight for weight in changed}
        new = [with_gains.pop(reading.id, reading) for reading in readings[pk]]
        events[pk] = [ReadingsArrived(new, reweighed=list(with_gains.values()))]
    return events


def mark_void(
    void: Sequence[tuple[Observation, str]], *, actor: User | None, now: datetime, with_import: bool = False
) -> None:
    """Void each row for its reason, with one audit entry for each patient and reason."""
    actor_id = actor.pk if actor else None
    by_reason, ids = defaultdict(list), defaultdict(list)
    for row, reason in void:
        by_reason[reason].append(row)
        ids[row.patient_id, reason].append(row.pk)
    for reason, rows in by_reason.items():
        _update(
            rows,
            voided_at=now,
            voided_by_id=actor_id,
            void_reason=reason,
            voided_with_import=with_import or None,
        )
    insert(
        [
            AuditEntry(
                actor_id=actor_id,
                action="observation.voided",
                patient_id=patient_id,
                target_id=str(pks[0]) if len(pks) == 1 else "",
                before={"voided_at": None},
                after={"ids": pks, "voided_at": now},
                reason=reason,
            )
            for (patient_id, reason), pks in ids.items()
        ]
    )


def unmark_void(rows: Sequence[Observation], **other_columns: object) -> None:
    """Let stored readings count again."""
    _update(rows, voided_at=None, voided_by_id=None, void_reason="", voided_with_import=None, **other_columns)


def void_events(rows: Sequence[Observation], patients: Mapping[int, Patient]) -> dict[int, ReadingsVoided]:
    """By patient, the event that tells `decide` that these readings no longer count."""
    readings = defaultdict(list)
    for row in rows:
        readings[row.patient_id].append(row.reading)
    reweighed = _refresh_weight_gains(readings, patients)
    return {pk: ReadingsVoided(found, reweighed.get(pk, [])) for pk, found in readings.items()}


def signal_voids(
    events: Mapping[int, ReadingsVoided], patients: Mapping[int, Patient], *, actor: User | None
) -> None:
    """Send `readings_voided`, so that a plan can correct the detections that held these readings."""
    for pk, event in events.items():
        ids = [reading.id for reading in event.readings]
        readings_voided.send(Observation, patient=patients[pk], ids=ids, actor=actor)


def _update(rows: Sequence[Observation], **columns: object) -> None:
    if rows:
        Observation.objects.filter(InIds("pk", [row.pk for row in rows])).update(**columns)
    for row in rows:
        vars(row).update(columns)


def _refresh_weight_gains(
    readings: Mapping[int, Sequence[Reading]], patients: Mapping[int, Patient]
) -> dict[int, list[Reading]]:
    """A weight that comes or goes can change the gains of other weights. Returns those that changed."""
    touched = {
        pk: weighed
        for pk, found in readings.items()
        if (weighed := [reading for reading in found if reading.measurement.kind is Kind.WEIGHT])
    }
    return weights.refresh_gains(touched, patients) if touched else {}
