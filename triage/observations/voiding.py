"""Voiding many of one patient's readings at once."""

from collections.abc import Collection

from django.db import transaction
from django.utils import timezone

from classification.kinds import Kind
from triage.alerts import episodes
from triage.limits.selectors import limits_for
from triage.observations import recent, weights
from triage.observations.models import Observation
from triage.observations.signals import readings_voided
from triage.risk.services import rescore
from vitara.audit.services import record
from vitara.people.models import Patient, User


@transaction.atomic
def void_readings(patient_id: int, ids: Collection[int], *, reason: str, actor: User | None) -> None:
    """With a fixed number of queries. The caller checks that `actor` may; void ones stay as they are."""
    now = timezone.now()
    patient = Patient.objects.locked().get(pk=patient_id)
    found = Observation.objects.standing().filter(pk__in=ids).order_by()
    struck = {row.pk: row.reading for row in found if row.patient_id == patient_id}
    if not struck:
        return
    Observation.objects.filter(pk__in=struck).update(voided_at=now, voided_by=actor, void_reason=reason)
    record(
        actor=actor,
        action="observation.voided",
        patient_id=patient_id,
        after={"ids": sorted(struck), "voided_at": now},
        reason=reason,
    )

    weighed = [reading for reading in struck.values() if reading.kind == Kind.WEIGHT]
    gains = weights.refresh_gains({patient_id: weighed} if weighed else {}, {patient_id: patient})
    latest = recent.load([patient_id])
    at_hand = latest[patient_id]
    stale = {kind for kind, kept in at_hand.by_kind.items() if any(reading.id in struck for reading in kept)}
    for kind in stale | ({Kind.WEIGHT} if weighed else set()):
        at_hand.by_kind.pop(kind, None)
        standing = patient.observations.standing().filter(kind=kind)[: recent.KEPT_PER_KIND]
        at_hand.add(kind, [row.reading for row in standing])
    recent.save(latest)

    changed = {
        (patient_id, reading.kind): gains.get(patient_id, []) if reading.kind == Kind.WEIGHT else []
        for reading in struck.values()
    }
    limits = limits_for([patient_id])
    episodes.update(changed, latest, limits, now=now, voided=struck.keys())
    rescore([patient], now=now, recent_readings=latest, limits=limits)
    readings_voided.send(Observation, patient=patient, ids=list(struck), actor=actor)
