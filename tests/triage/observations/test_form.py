import io
from decimal import Decimal

import pytest
from django.urls import reverse

from tests.readings import minutes
from triage.imports.findings import Context
from triage.imports.services import import_file

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def save(client, carer, patient):
    client.force_login(carer)

    def post(kind, **fields):
        url = reverse("record-reading", args=[patient.pk, kind])
        return client.post(url, {"visit": "first", **fields}, follow=True)

    return post


def test_a_comma_is_a_decimal_mark(save, patient):
    save("glucose", value="11,8", unit="mmol/L")
    assert patient.observations.get().value == Decimal("11.8")


def test_118_mmol_is_refused_with_a_question(save, patient):
    assert "Did you mean mg/dL?" in save("glucose", value="118", unit="mmol/L").text
    assert not patient.observations.exists()


def test_a_pulse_without_a_pressure_stores_no_pressure(save, patient):
    save("blood_pressure", pulse="70")
    assert [row.kind for row in patient.observations.all()] == ["pulse"]


def test_an_impossible_pressure_gets_the_apis_refusal_and_saves_no_pulse(save, api, carer, patient):
    page = save("blood_pressure", systolic="70", diastolic="110", pulse="70")
    body = {"patient_id": patient.pk, "kind": "blood_pressure", "systolic": 70, "diastolic": 110}
    assert page.context["form"].errors == api(carer).post("/api/v1/observations/", body).json()
    assert not patient.observations.exists()


def test_an_impossible_pulse_is_refused_beside_its_box(save):
    page = save("blood_pressure", systolic="120", diastolic="70", pulse="700")
    assert list(page.context["form"].errors) == ["pulse"]


def test_a_file_gets_that_refusal_too(save, patient):
    [refusal] = save("blood_pressure", systolic="70", diastolic="110").context["form"].errors["systolic"]
    file = io.BytesIO(b"time,systolic,diastolic\n2026-03-01 08:00,70,110\n2026-03-02 08:00,120,70\n")
    [skipped] = import_file(file, Context(patient.pk, patient.zone), actor=None, dry_run=True).skipped
    assert skipped.reason == f"systolic: {refusal}"


def test_a_finger_prick_below_a_sensors_scale_is_kept_and_critical(save, patient):
    save("glucose", value="1.9", unit="mmol/L")
    assert (patient.observations.get().value, patient.alerts.get().severity) == (Decimal("1.9"), "critical")


def test_a_double_tap_is_one_reading(save, patient, clinician, clock):
    save("blood_pressure", systolic="185", diastolic="95")
    clock.shift(2)
    save("blood_pressure", systolic="185", diastolic="95")
    assert (patient.observations.count(), patient.alerts.get().breach_count) == (1, 1)
    assert clinician.notifications.count() == 1


def test_going_back_and_typing_another_value_is_a_new_reading(save, patient, clock):
    save("pulse", value="70")
    clock.shift(minutes(1))
    save("pulse", value="150")
    assert patient.observations.count() == 2


def test_the_low_button_saves_low_and_says_what_to_do(save, patient, settings):
    settings.EMERGENCY_NUMBER = "112"
    page = save("glucose", unit="mmol/L", off_scale="LOW")
    assert patient.observations.get().off_scale == "LOW"
    assert "treat the low now" in page.text
    assert "tel:112" in page.text


def test_a_ketone_reading_shows_its_bands_action(save):
    assert "Call the care team now." in save("ketones", value="1.6").text


def test_a_typed_time_is_in_the_readers_zone(save, client, patient):
    client.cookies["time_zone"] = "Europe%2FBerlin"
    save("pulse", value="70", observed_at="2026-03-10T08:00")
    assert patient.observations.get().observed_at.isoformat() == "2026-03-10T07:00:00+00:00"


def test_a_carer_voids_their_own_slip(save, client, patient):
    save("pulse", value="170")
    client.post(
        reverse("void-reading", args=[patient.pk, patient.observations.get().pk]), {"reason": "Meant 70"}
    )
    assert patient.alerts.get().closure == "withdrawn"
