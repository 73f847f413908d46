from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from triage.observations.models import Observation
from vitara.db import insert, unsaved, upsert
from vitara.people.models import Patient


def test_an_unsaved_row_is_what_the_constructor_makes(patient):
    now = datetime(2026, 3, 10, tzinfo=UTC)
    given = {"patient_id": patient.pk, "kind": "pulse", "value": 70, "observed_at": now, "received_at": now}
    quick, usual = unsaved(Observation, **given), Observation(**given)
    assert vars(quick) | {"_state": None} == vars(usual) | {"_state": None}
    insert([quick])
    assert Observation.objects.get() == quick


def test_an_upsert_keeps_the_fields_that_were_not_loaded(patient):
    row = Patient.objects.only("time_zone").get()
    row.time_zone = "Asia/Tokyo"
    upsert([row])
    assert Patient.objects.values_list("time_zone", "last_name").get() == ("Asia/Tokyo", "Linnet")


@pytest.mark.parametrize("microsecond", [0, 5, 500_000])
def test_a_time_comes_back_as_the_same_instant_in_utc(patient, microsecond):
    Patient.objects.update(enrolled_at=datetime(2026, 7, 1, 5, 30, 0, microsecond, ZoneInfo("Asia/Kolkata")))
    stored = Patient.objects.get().enrolled_at
    assert (stored, stored.tzinfo) == (datetime(2026, 7, 1, 0, 0, 0, microsecond, UTC), UTC)
