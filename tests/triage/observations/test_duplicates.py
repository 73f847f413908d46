from dataclasses import replace
from datetime import timedelta
from itertools import accumulate
from random import Random

import pytest
from django.utils import timezone

from tests.factories import PatientFactory
from tests.readings import entry, minutes, record
from triage.pipeline.readings import record_readings, void_reading

pytestmark = pytest.mark.usefixtures("clock")


def seconds(count):
    return timedelta(seconds=count)


def test_a_different_reading_under_a_used_id_is_stored_and_pages(api, ward, carer, patient):
    body = {"patient_id": patient.pk, "kind": "blood_pressure", "client_id": "cuff"}
    api(carer).post("/api/v1/observations/", body | {"systolic": 118, "diastolic": 76})
    reply = api(carer).post("/api/v1/observations/", body | {"systolic": 200, "diastolic": 125})
    assert (reply.status_code, ward.escalations) == (201, ["stat pending"])


@pytest.mark.parametrize("in_one_batch", [True, False])
@pytest.mark.parametrize(
    ("first", "second", "apart", "source", "stored"),
    [
        ("glucose 60 mg/dL", "glucose 60 mg/dL", 3, "cgm", 1),
        ("glucose 60 mg/dL", "glucose 60 mg/dL", 10, "cgm", 1),
        ("glucose 60 mg/dL", "glucose 60 mg/dL", 11, "cgm", 2),
        ("glucose 60 mg/dL", "glucose 61 mg/dL", 3, "cgm", 2),
        ("glucose 60 mg/dL", "glucose 60 mg/dL", 3, "device", 2),
        ("glucose 108 mg/dL", "glucose 6.0 mmol/L", 0, "device", 1),
        ("glucose 108 mg/dL", "glucose 6.1 mmol/L", 0, "device", 2),
        ("temperature 36.8 degC", "temperature 98.2 degF", 0, "device", 1),
        ("120/80", "120/81", 0, "device", 2),
    ],
)
def test_one_second_and_one_shown_value_is_one_reading(
    patient, first, second, apart, source, stored, in_one_batch
):
    entries = [
        entry(patient, first, ago=seconds(apart), source=source),
        entry(patient, second, source=source),
    ]
    for batch in [entries] if in_one_batch else [entries[:1], entries[1:]]:
        record_readings(batch, actor=None)
    assert patient.observations.count() == stored


@pytest.mark.parametrize(
    ("wait", "is_still_newest", "is_duplicate"),
    [(5, False, True), (6, False, False), (59, True, True), (60, True, False)],
)
def test_a_client_id_marks_a_resend_for_a_while(patient, clock, wait, is_still_newest, is_duplicate):
    first = record(patient, "pulse 72", client_id="a")
    clock.shift(minutes(wait))
    if not is_still_newest:
        record(patient, "pulse 80", ago=minutes(1))
    assert (record(patient, "pulse 72", client_id="a").pk == first.pk) == is_duplicate


def test_a_voided_reading_stays_void_when_resent(patient, clinician):
    void_reading(record(patient, "spo2 80"), reason="Probe off", actor=clinician)
    assert record(patient, "spo2 80").voided_at == timezone.now()
    assert not patient.alerts.live().exists()


@pytest.mark.parametrize("seed", range(5))
def test_a_sensors_run_is_recognised_when_resent_in_any_order(patient, seed):
    """Each comes again up to 10 seconds off, among new ones that are halfway between."""
    dice, other = Random(seed), PatientFactory()
    ages = list(accumulate(dice.choices([60, 300, 310, 330, 900], k=20)))
    stored = [entry(patient, "glucose 99 mg/dL", ago=seconds(age), source="cgm") for age in ages]
    record_readings(stored, actor=None)
    again = [replace(each, observed_at=each.observed_at + seconds(dice.choice([-10, 10]))) for each in stored]
    new = [replace(each, observed_at=each.observed_at + seconds(30)) for each in stored]
    new += [replace(each, patient_id=other.pk) for each in stored[:5]]
    batch = sorted([*again, *new], key=lambda each: each.observed_at, reverse=seed == 1)
    if seed > 1:
        dice.shuffle(batch)
    assert [each.is_new for each in record_readings(batch, actor=None)] == [each in new for each in batch]
