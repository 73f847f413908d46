"""The little that scoring needs of the alerts that are not closed."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import QuerySet

from triage.alerts.models import Alert
from vitara.queries import Among, compiled_once


class LiveAlert(NamedTuple):
    pk: int
    patient_id: int
    kind: str
    status: str
    severity: str
    raised_at: datetime


def live_by_patient(patient_ids: Collection[int]) -> dict[int, list[LiveAlert]]:
    found = defaultdict(list)
    for alert in map(LiveAlert._make, _rows(patient_ids)):
        found[alert.patient_id].append(alert)
    return found


@compiled_once
def _rows(patient_ids: Collection[int]) -> QuerySet[Alert, Any]:
    return (
        Alert.objects.live()
        .filter(Among("patient_id", patient_ids))
        .order_by()
        .values_list(*LiveAlert._fields)
    )
