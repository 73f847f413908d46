from datetime import date

import pytest
from django.db import connection

from tests.assessments.scores.support import COVID, NEWS2, WELL_COVID, alerts_of, post
from tests.factories import PatientFactory
from tests.readings import days, hours, minutes, record
from vitara.people.services import save_patient


@pytest.fixture
def assess(api, clinician, patient):
    client = api(clinician)
    return lambda **changes: post(client, COVID, patient, WELL_COVID, **changes)


def test_a_well_patient_can_go_home_and_their_vitals_are_charted(assess, patient):
    expected = {
        "qcsi_score": 0, "qcsi_risk": "mild_low_risk", "symptoms_related_risk": "mild_low_risk",
        "exertional_spo2_result": "normal", "severity": "mild_low_risk", "can_discharge": True,
        "missing": [], "heart_rate": 80,
    }  # fmt: skip
    assert expected.items() <= assess(diastolic_bp=76).items()
    assert {row.measurement.text("mmol/L") for row in patient.observations.all()} == {
        "80 /min", "118/76 mmHg", "16 /min", "97 %", "98 %"
    }  # fmt: skip
    assert alerts_of(patient) == {}


@pytest.mark.parametrize(
    ("changes", "alerts"),
    [
        ({"o2_flow_rate": 1}, {}),
        ({"has_persistent_dyspnea": True}, {"covid": "warning"}),
        ({"has_hemoptysis": True}, {"covid": "critical"}),
        ({"systolic_bp": 70}, {"covid": "critical"}),
        ({"lowest_spo2": 85}, {"covid": "critical", "spo2": "critical"}),
    ],
)
def test_the_class_alerts_with_one_message(assess, patient, clinician, changes, alerts):
    assess(**changes)
    assert alerts_of(patient) == alerts
    assert clinician.notifications.count() == bool(alerts)


def test_only_a_complete_good_result_marks_the_alert_back_in_range(assess, patient):
    assess(has_persistent_dyspnea=True)
    assess(without=["has_persistent_dyspnea"])
    assert not patient.alerts.get().back_in_range
    assess()
    assert patient.alerts.get().back_in_range


def test_a_carer_neither_sees_nor_confirms_discharge(api, assess, carer, clinician, patient):
    theirs, clinicians = post(api(carer), COVID, patient, WELL_COVID), assess()
    seen = [
        theirs,
        api(carer).get(f"{COVID}{clinicians['id']}/").json(),
        *api(carer).get(COVID).json()["results"],
    ]
    assert not {"can_discharge", "discharge_obstacles", "clinically_well"} & set().union(*seen)
    assert api(clinician).get(f"{COVID}{theirs['id']}/").json()["discharge_obstacles"] == [
        "not_clinically_well"
    ]


def test_the_record_answers_what_is_omitted_but_not_what_is_null(assess, patient):
    assert assess(without=["sex"])["missing"] == ["sex"]
    patient.sex, patient.conditions = "male", ["heart_failure", "COPD"]
    save_patient(patient, actor=None)
    assert assess(without=["sex"])["risk_factors"] == ["sex", "age", "has_cardiovascular_disease", "has_copd"]
    assert assess(has_copd=None)["missing"] == ["has_copd"]


def test_bmi_comes_from_the_last_height_and_a_recent_weight(assess, patient):
    assert assess(height_cm=170, without=["bmi"])["missing"] == ["bmi"]
    record(patient, "weight 198.4 lb", ago=days(3))
    assert assess(without=["bmi"])["bmi"] == 31.1


@pytest.mark.parametrize(
    ("name", "reading", "currency", "value"),
    [
        ("heart_rate", "pulse 88", minutes(1), 88),
        ("respiratory_rate", "respiratory_rate 18", minutes(2), 18),
        ("systolic_bp", "124/78", minutes(10), 124),
        ("lowest_spo2", "spo2 96", hours(8), 96),
    ],
)
def test_a_reading_answers_only_while_it_is_current(assess, patient, clock, name, reading, currency, value):
    stored = record(patient, reading, ago=currency)
    reply = assess(without=[name])
    assert (reply[name], reply["reading_ids"][name]) == (value, stored.pk)
    assert patient.observations.filter(kind=stored.kind, value=value).count() == 1
    clock.shift(minutes(1) / 60)
    assert assess(without=[name])["missing"] == [name]


def test_the_lowest_spo2_is_taken_rather_than_the_latest(assess, patient):
    record(patient, "spo2 91", ago=hours(7))
    record(patient, "spo2 98")
    assert assess(without=["lowest_spo2"])["lowest_spo2"] == 91


@pytest.mark.parametrize(("spo2", "points"), [(92.4, 2), ("92,5", 0), (88.4, 5)])
def test_a_fraction_is_scored_as_the_meter_would_show_it(assess, spo2, points):
    assert assess(lowest_spo2=spo2)["qcsi_score"] == points


def test_a_stored_result_outlives_changes_to_the_patient(api, assess, clinician, patient):
    reply = assess()
    patient.conditions = ["copd", "malignancy"]
    save_patient(patient, actor=None)
    address = f"{COVID}{reply['id']}/"
    assert api(clinician).get(address).json() == reply
    assert {api(clinician).patch(address, {}).status_code, api(clinician).delete(address).status_code} == {
        405
    }


def test_conditions_and_findings_are_encrypted(assess):
    assess(has_malignancy=True)
    with connection.cursor() as cursor:
        cursor.execute("SELECT * FROM covid_covidassessment")
        assert "malignancy" not in repr(cursor.fetchone())


@pytest.mark.parametrize(
    ("field", "changes"),
    [
        ("lowest_spo2", {"lowest_spo2": 101}),
        ("heart_rate", {"heart_rate": True}),
        ("heart_rate", {"heart_rate": [80]}),
        ("heart_rate", {"heart_rate": 1e300}),
        ("systolic_bp", {"diastolic_bp": 130}),
        ("systolic_bp", {"systolic_bp": None, "diastolic_bp": 80}),
        ("spo2_exertion_reference", {"spo2_exertion_reference": 0}),
        ("o2_flow_rate", {"o2_flow_rate": -1}),
        ("bmi", {"bmi": "NaN"}),
        ("weight_unit", {"weight": 180}),
        ("height_cm", {"bmi": None, "height_cm": 100, "weight": 300, "weight_unit": "kg"}),
        ("has_hemoptysis", {"has_hemoptysis": "perhaps"}),
        ("race", {"race": {}}),
    ],
)
def test_bad_input_names_its_field_and_stores_nothing(assess, patient, field, changes):
    assert list(assess(status=400, **changes)) == [field]
    assert not patient.observations.exists()


@pytest.mark.parametrize(("address", "youngest"), [(COVID, 18), (NEWS2, 16)])
def test_children_are_not_scored(api, administrator, clock, address, youngest):
    too_young, old_enough = (PatientFactory(date_of_birth=date(2026 - youngest, 3, day)) for day in (11, 10))
    assert list(post(api(administrator), address, too_young, {}, status=400)) == ["patient_id"]
    post(api(administrator), address, old_enough, {})
