"""Lock, load, decide, store."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from triage.decisions.core import decide
from triage.decisions.events import Event
from triage.decisions.ranking import rank
from triage.pipeline.desks import tell_desks
from triage.pipeline.loading import load
from triage.pipeline.storing import store
from vitara.people.models import Patient
from vitara.queries import InIds


def run(patients: Sequence[Patient], events: Mapping[int, Sequence[Event]], now: datetime) -> dict[int, int]:
    """For patients whose locks are held. One who has no events is only scored afresh.

    Returns, by patient, the id of the alert that a result joined or of the escalation that was asked for.
    """
    loaded = load(patients, events, now)
    decisions, standings = {}, {}
    for pk, each in loaded.items():
        if pk not in events and each.state.is_at_rest:
            standings[pk] = rank(each.state, each.policy, now)
            continue
        decision = decide(each.state, events.get(pk, ()), each.policy, each.team, now)
        standings[pk] = decision.standing
        if pk in events or decision.state != each.state:  # Else there is only the standing to store.
            decisions[pk] = decision
    ids = store(loaded, decisions, standings, events, now)
    tell_desks(loaded, decisions, standings)
    return {
        pk: ids.get((pk, each.subject.id), each.subject.id) for pk, each in decisions.items() if each.subject
    }


@transaction.atomic
def lock_and_run(patient_ids: Collection[int], *events: Event, now: datetime | None = None) -> dict[int, int]:
    """Lock these patients, and run the same events for each of them."""
    patients = list(Patient.objects.filter(InIds("pk", patient_ids)).locked())
    # Read once the locks are held, so that no decision is dated before the one that it waited for.
    return run(patients, dict.fromkeys(patient_ids, events) if events else {}, now or timezone.now())
