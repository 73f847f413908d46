from collections import defaultdict
from collections.abc import Collection
from datetime import timedelta

from django.db.models import Q

from classification.kinds import Quantity
from triage.limits.models import Limit, SensorDelay
from triage.limits.rules import Direction, Limits, Slot


def limits_for(patient_ids: Collection[int]) -> dict[int, Limits]:
    found: dict[int | None, dict[Slot, Quantity]] = defaultdict(dict)
    for row in Limit.objects.filter(Q(patient=None) | Q(patient_id__in=patient_ids)).order_by():
        found[row.patient_id][row.slot] = row.quantity
    shared = Limits(found[None])
    return {pk: Limits(shared.defaults, found[pk]) if pk in found else shared for pk in patient_ids}


def sensor_delays() -> dict[Direction, timedelta]:
    return {Direction(row.direction): row.duration for row in SensorDelay.objects.all()}
