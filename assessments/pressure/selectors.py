from datetime import datetime

from django.db.models import QuerySet

from assessments.pressure.models import PressureMeasurement
from assessments.pressure.rules import LONGEST_PAUSE, Status
from vitara.people.models import Patient


def with_readings() -> QuerySet[PressureMeasurement]:
    return PressureMeasurement.objects.select_related("first", "first_pulse", "second", "second_pulse")


def waiting(patient: Patient, *, now: datetime) -> PressureMeasurement | None:
    """The patient's latest sitting, if it can still take its second reading."""
    latest = with_readings().filter(patient=patient, assessed_at__gte=now - LONGEST_PAUSE).first()
    return latest if latest and latest.status_at(now) == Status.WAITING else None
