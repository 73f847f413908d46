"""The one way in for every vital sign: validate, classify, store, alert, queue messages, rescore."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from classification.kinds import Kind
from classification.selectors import RangeBook
from triage.alerts import episodes
from triage.limits.selectors import limits_for
from triage.observations import recent, weights
from triage.observations.intake import Accepted, Entry, Outcome, Refused, sort_out
from triage.observations.models import Observation
from triage.observations.rules import Reading
from triage.observations.selectors import Series
from triage.observations.signals import readings_voided
from triage.risk.services import rescore
from vitara.audit.models import AuditEntry
from vitara.audit.services import record
from vitara.db import insert
from vitara.people.models import Patient, PatientQuerySet, User
from vitara.queries import Among
from vitara.web.errors import ConflictError

LARGEST_BATCH = 5000


@transaction.atomic
def record_readings(
    entries: Sequence[Entry], *, actor: User | None, now: datetime | None = None
) -> list[Outcome]:
    """Take in up to `LARGEST_BATCH` readings, of any patients, with a fixed number of queries.

    Returns an outcome for each entry, in order; a refused one never costs the others. `actor` is None
    only for commands run on the server, which reach every patient.
    """
    now = now or timezone.now()
    patients = {patient.pk: patient for patient in _patients_of(entries, actor).locked()}
    outcomes = sort_out(entries, patients, actor=actor, now=now)
    new = [outcome.observation for outcome in outcomes if isinstance(outcome, Accepted) and outcome.is_new]
    if new:
        _classify(new)
        insert(new)
        _audit(new, actor)
        _assess(new, patients, now)
    return outcomes


@transaction.atomic
def record_all_or_none(entries: Sequence[Entry], *, actor: User | None) -> list[Accepted]:
    """For readings that belong together. Raises the first refusal, and then stores nothing."""
    accepted = []
    for outcome in record_readings(entries, actor=actor):
        if isinstance(outcome, Refused):
            raise ValidationError(outcome.errors)
        accepted.append(outcome)
    return accepted


def preview_readings(entries: Sequence[Entry], *, actor: User | None) -> list[Outcome]:
    """What `record_readings` would answer, without writing."""
    patients = {patient.pk: patient for patient in _patients_of(entries, actor)}
    return sort_out(entries, patients, actor=actor, now=timezone.now())


@transaction.atomic
def void_reading(observation: Observation, *, reason: str, actor: User) -> Observation:
    """Strike a reading out. It stays on record, and stays void if it is sent again."""
    if not observation.can_be_voided_by(actor):
        raise PermissionDenied(_("Only a clinician, or whoever recorded it, can void a reading."))
    now = timezone.now()
    patient = Patient.objects.locked().get(pk=observation.patient_id)
    observation.refresh_from_db()
    if observation.voided_at:
        raise ConflictError(_("This reading is already void."), voided_at=observation.voided_at)
    observation.voided_at, observation.voided_by, observation.void_reason = now, actor, reason
    observation.save(update_fields=["voided_at", "voided_by", "void_reason"])
    record(
        actor=actor,
        action="observation.voided",
        patient_id=patient.pk,
        target_id=observation.pk,
        before={"voided_at": None},
        after={"voided_at": now},
        reason=reason,
    )

    kind = Kind(observation.kind)
    touched = {patient.pk: [observation.reading]} if kind == Kind.WEIGHT else {}
    reweighed = weights.refresh_gains(touched, {patient.pk: patient}).get(patient.pk, [])
    latest = recent.load([patient.pk])
    standing = patient.observations.standing().filter(kind=kind)[: recent.KEPT_PER_KIND]
    latest[patient.pk].by_kind.pop(kind, None)
    latest[patient.pk].add(kind, [row.reading for row in standing])
    recent.save(latest)

    limits = limits_for([patient.pk])
    episodes.update({(patient.pk, kind): reweighed}, latest, limits, now=now, voided=[observation.pk])
    rescore([patient], now=now, recent_readings=latest, limits=limits)
    readings_voided.send(Observation, patient=patient, ids=[observation.pk], actor=actor)
    return observation


def _patients_of(entries: Sequence[Entry], actor: User | None) -> PatientQuerySet:
    patients = Patient.objects.visible_to(actor) if actor else Patient.objects.all()
    return patients.filter(Among("pk", {entry.patient_id for entry in entries}))


def _classify(rows: Sequence[Observation]) -> None:
    book = RangeBook({row.patient_id for row in rows}, {Kind(kind) for kind in {row.kind for row in rows}})
    for row in rows:
        if found := book.classify(row.patient_id, row.measurement):
            row.label, row.category = found.label, found.category
            row.severity, row.from_global = found.severity, found.from_global


def _audit(rows: Sequence[Observation], actor: User | None) -> None:
    """One entry per patient. It lists ids, since a reading's own row never changes its value."""
    ids = defaultdict(list)
    for row in rows:
        ids[row.patient_id].append(row.pk)
    insert(
        [
            AuditEntry(
                actor_id=actor.pk if actor else None,
                action="observation.created",
                patient_id=patient_id,
                target_id=str(pks[0]) if len(pks) == 1 else "",
                after={"ids": pks},
            )
            for patient_id, pks in ids.items()
        ]
    )


def _assess(rows: Sequence[Observation], patients: Mapping[int, Patient], now: datetime) -> None:
    by_series: dict[Series, dict[int, Reading]] = defaultdict(dict)
    for row in rows:
        reading = row.reading
        by_series[row.patient_id, reading.kind][row.pk] = reading
    new_weights = {pk: list(found.values()) for (pk, kind), found in by_series.items() if kind == Kind.WEIGHT}
    for patient_id, reweighed in weights.refresh_gains(new_weights, patients).items() if new_weights else ():
        by_series[patient_id, Kind.WEIGHT].update((weight.id, weight) for weight in reweighed)
    arrivals = {series: list(found.values()) for series, found in by_series.items()}

    latest = recent.load({row.patient_id for row in rows})
    for (patient_id, kind), readings in arrivals.items():
        latest[patient_id].add(kind, readings)
        latest[patient_id].last_received_at = now
    recent.save(latest)

    limits = limits_for(latest.keys())
    alerts = episodes.update(arrivals, latest, limits, now=now)
    rescore([patients[pk] for pk in latest], now=now, recent_readings=latest, limits=limits, alerts=alerts)
