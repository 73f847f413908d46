"""Shorthand for putting readings in through the intake service."""

from datetime import timedelta

from django.utils import timezone

from triage.observations.intake import Entry
from triage.observations.services import record_all_or_none
from triage.risk.models import PatientTriageSummary


def entry(patient, text, *, ago=timedelta(0), **fields):
    """`text` is a pressure such as "185/95", or a kind, a value and any unit: "glucose 3.1 mmol/L"."""
    if " " in text:
        kind, value, *unit = text.split()
        fields |= {"kind": kind, "value": value, "unit": "".join(unit)}
    else:
        systolic, diastolic = text.split("/")
        fields |= {"kind": "blood_pressure", "systolic": systolic, "diastolic": diastolic}
    return Entry(patient_id=patient.pk, observed_at=timezone.now() - ago, **fields)


def record(patient, text, *, actor=None, **fields):
    [accepted] = record_all_or_none([entry(patient, text, **fields)], actor=actor)
    return accepted.observation


def summary_of(patient):
    return PatientTriageSummary.objects.get(patient=patient)


def minutes(count):
    return timedelta(minutes=count)


def hours(count):
    return timedelta(hours=count)


def days(count):
    return timedelta(days=count)
