import pytest
from django.db import IntegrityError, connection
from django.test.utils import CaptureQueriesContext

from classification.models import PulseRange
from tests.factories import PatientFactory
from tests.readings import days, entry, minutes, record
from triage.alerts.models import Alert
from triage.observations.models import Observation
from triage.observations.services import record_readings
from vitara.audit.models import AuditEntry

pytestmark = pytest.mark.usefixtures("db", "clock")


def statements_for(patient_count):
    entries = [
        reading
        for patient in PatientFactory.create_batch(patient_count)
        for reading in (
            entry(patient, "185/95", client_id="a"),
            entry(patient, "glucose 3.5 mmol/L", source="cgm"),
            entry(patient, "weight 70 kg", ago=days(1)),
            entry(patient, "weight 73 kg"),
        )
    ]
    with CaptureQueriesContext(connection) as queries:
        record_readings(entries, actor=None)
    starts = [query["sql"][:40] for query in queries]
    if connection.vendor == "sqlite":  # Django splits one INSERT into several there, by its 999 parameters.
        starts = [
            start
            for index, start in enumerate(starts)
            if not index or start != starts[index - 1] or "INSERT" not in start
        ]
    return len(starts)


def test_a_batch_takes_the_same_queries_whatever_its_size():
    assert statements_for(1) == statements_for(40)


def test_the_reading_its_alert_and_its_audit_entry_commit_together(patient, monkeypatch):
    def fail(*args, **kwargs):
        raise IntegrityError

    monkeypatch.setattr("triage.risk.services.insert", fail)
    entries_before = AuditEntry.objects.count()
    with pytest.raises(IntegrityError):
        record_readings([entry(patient, "185/95")], actor=None)
    assert (Observation.objects.count(), Alert.objects.count()) == (0, 0)
    assert AuditEntry.objects.count() == entries_before


def test_who_recorded_a_reading_is_audited(patient, carer):
    reading = record(patient, "pulse 70", actor=carer)
    logged = AuditEntry.objects.get(action="observation.created")
    assert (logged.actor, logged.patient, logged.after) == (carer, patient, {"ids": [reading.pk]})


def test_a_stored_class_outlives_a_change_of_the_ranges(patient):
    old = record(patient, "pulse 59", ago=minutes(1))
    PulseRange.objects.create(patient=patient, label="Athlete", min_bpm=45, category="Normal", severity=1)
    assert record(patient, "pulse 59").label == "Athlete"
    old.refresh_from_db()
    assert old.label == "Bradycardia"
