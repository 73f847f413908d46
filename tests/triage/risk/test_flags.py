import pytest

from triage.risk.flags import set_flags
from triage.risk.models import PatientFlag

SENSOR = ["low", "low_wear"]


def test_setting_flags_leaves_other_patients_and_other_names_alone(patient, stranger):
    set_flags({patient.pk: {"non_adherent"}}, among=["non_adherent"])
    set_flags({patient.pk: {"low"}, stranger.pk: {"low"}}, among=SENSOR)
    set_flags({patient.pk: {"low_wear"}}, among=SENSOR)
    assert set(PatientFlag.objects.values_list("patient_id", "name")) == {
        (patient.pk, "non_adherent"),
        (patient.pk, "low_wear"),
        (stranger.pk, "low"),
    }


def test_a_flag_that_its_setter_would_never_clear_is_refused(patient):
    with pytest.raises(ValueError, match="non_adherent"):
        set_flags({patient.pk: {"non_adherent"}}, among=SENSOR)


def test_the_queue_filters_by_flag(api, administrator, patient, stranger):
    set_flags({patient.pk: {"low", "low_wear"}, stranger.pk: {"low_wear"}}, among=SENSOR)
    rows = api(administrator).get("/api/v1/triage/patients/?flag=low").json()["results"]
    assert [row["patient_id"] for row in rows] == [patient.pk]
