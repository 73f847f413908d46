"""The first half of taking readings in: which of them are valid, and which are new."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from classification.kinds import Kind, Measurement
from triage.observations import rules, selectors
from triage.observations.models import Observation
from triage.observations.rules import Source
from vitara.db import unsaved
from vitara.people.models import Patient, User


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A reading as it was typed, sent or found in a file: not yet checked."""

    patient_id: int
    kind: str
    value: object = None
    systolic: object = None
    diastolic: object = None
    unit: str = ""
    observed_at: datetime | None = None
    # What the sender's clock read as it sent an entry that had been queued.
    device_clock: datetime | None = None
    source: str = Source.DEVICE
    client_id: str = ""


@dataclass(frozen=True, slots=True)
class Accepted:
    observation: Observation
    is_new: bool


@dataclass(frozen=True, slots=True)
class Refused:
    errors: dict[str, list[str]]


Outcome = Accepted | Refused


def sort_out(
    entries: Sequence[Entry], patients: Mapping[int, Patient], *, actor: User | None, now: datetime
) -> list[Outcome]:
    """An outcome for each entry, in order. Nothing is written: new observations come back unsaved."""
    checked = [_check(entry, patients.get(entry.patient_id), actor, now) for entry in entries]
    known = _already_stored([row for row in checked if isinstance(row, Observation)])
    outcomes: list[Outcome] = []
    for row in checked:
        if isinstance(row, Refused):
            outcomes.append(row)
            continue
        identities = _identities(row)
        if known.keys().isdisjoint(identities):
            known.update(dict.fromkeys(identities, row))
            outcomes.append(Accepted(row, is_new=True))
        else:
            first = next(known[identity] for identity in identities if identity in known)
            outcomes.append(Accepted(first, is_new=False))
    return outcomes


def _check(entry: Entry, patient: Patient | None, actor: User | None, now: datetime) -> Observation | Refused:
    if patient is None:
        return Refused({"patient_id": [_("There is no such patient.")]})
    try:
        measurement = _parsed(
            entry.kind, entry.unit, _text(entry.value), _text(entry.systolic), _text(entry.diastolic)
        )
        moment = rules.true_time(
            entry.observed_at, device_clock=entry.device_clock, zone=patient.zone, now=now
        )
    except ValidationError as refusal:
        return Refused(refusal.message_dict)
    if entry.source == Source.CGM and measurement.kind != Kind.GLUCOSE:
        return Refused({"source": [_("Only glucose can come from a CGM.")]})
    word = measurement.off_scale
    return unsaved(
        Observation,
        patient_id=patient.pk,
        kind=measurement.kind,
        observed_at=moment,
        value=None if word else measurement.value,
        diastolic=measurement.diastolic,
        off_scale=word,
        unit=measurement.unit,
        source=entry.source,
        client_id=entry.client_id,
        received_at=now,
        recorded_by_id=actor.pk if actor else None,
    )


def _text(value: object) -> str | None:
    return None if value is None else str(value)


@lru_cache(maxsize=20_000)
def _parsed(
    kind: str, unit: str, value: str | None, systolic: str | None, diastolic: str | None
) -> Measurement:
    return Measurement.parse(kind, value=value, unit=unit, systolic=systolic, diastolic=diastolic)


def _identities(row: Observation) -> list[Hashable]:
    """Two rows that share any of these are one reading."""
    by_content = (
        row.patient_id,
        row.kind,
        row.observed_at,
        row.value,
        row.diastolic,
        row.off_scale,
        row.unit,
    )
    return [(row.patient_id, row.client_id), by_content] if row.client_id else [by_content]


def _already_stored(rows: Sequence[Observation]) -> dict[Hashable, Observation]:
    return {identity: row for row in selectors.possible_twins(rows) for identity in _identities(row)}
