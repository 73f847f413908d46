import pytest

from assessments.pressure.models import PressureMeasurement
from classification.models import PressureRange
from classification.services import copy_global_set, save_range
from tests.assessments.scores.support import PRESSURE, Page, alerts_of, post
from tests.readings import hours, minutes
from triage.observations.services import void_reading


def numbers(text):
    return dict(zip(["systolic", "diastolic", "pulse"], text.split("/"), strict=False))


@pytest.fixture
def measure(api, carer, patient, clock):
    """Readings are "systolic/diastolic" or "systolic/diastolic/pulse"."""
    client = api(carer)

    def run(first, second=None):
        reply = post(client, PRESSURE, patient, numbers(first))
        clock.shift(minutes(2))
        return client.post(f"{PRESSURE}{reply['id']}/second/", numbers(second)).json() if second else reply

    return run


@pytest.fixture
def first_page(client, carer, patient, clock):
    client.force_login(carer)
    return Page(client, f"/patients/{patient.pk}/pressure/first/")


@pytest.mark.parametrize(
    ("first", "second", "average", "category", "advice"),
    [
        ("118/76", "120/78", (119, 77), "Normal", []),
        ("119/70", "120/71", (120, 71), "Elevated", []),
        ("129/70", "130/70", (130, 70), "Stage1", []),
        ("180/120", "180/120", (180, 120), "Stage2", []),
        ("180/100", "181/100", (181, 100), "Crisis", ["crisis"]),
        ("130/80", "186/96", (158, 88), "Stage2", ["crisis"]),
        ("90/60", "90/60", (90, 60), "Normal", []),
        ("89/60", "99/66", (94, 63), "Normal", ["low"]),
        ("79/55", "110/70", (95, 63), "Normal", ["very_low"]),
        ("118/76/39", "118/76/70", (118, 76), "Normal", ["pulse"]),
    ],
)
def test_the_average_is_classified_and_advice_follows_the_worse_reading(
    measure, patient, first, second, average, category, advice
):
    reply = measure(first, second)
    assert (reply["systolic"], reply["diastolic"]) == average
    assert (reply["classification"]["category"], reply["advice"], reply["status"]) == (
        category,
        advice,
        "complete",
    )
    assert patient.observations.filter(kind="blood_pressure").count() == 2


@pytest.mark.parametrize(
    ("first", "second", "pulse", "label"),
    [("/100", "/101", 101, "Tachycardia"), ("", "/59", 59, "Bradycardia"), ("", "", None, "")],
)
def test_the_pulse_is_averaged_over_those_given(measure, first, second, pulse, label):
    reply = measure(f"118/76{first}", f"118/76{second}")
    assert (reply["pulse"], reply["pulse_classification"]["label"]) == (pulse, label)


def test_a_critical_reading_alerts_though_the_average_is_not_critical(measure, patient):
    assert measure("186/88", "118/72")["systolic"] == 152
    assert alerts_of(patient) == {"blood_pressure": "critical"}


def test_the_patients_own_table_applies_and_a_later_edit_does_not(measure, api, carer, patient):
    normal = next(row for row in copy_global_set(PressureRange, patient, actor=None) if row.label == "Normal")
    normal.label = "On target"
    save_range(normal, actor=None)
    stored = measure("118/76", "116/74")
    normal.label = "Renamed"
    save_range(normal, actor=None)
    assert api(carer).get(f"{PRESSURE}{stored['id']}/").json()["classification"]["label"] == "On target"


def test_the_first_reading_alerts_and_stands_if_the_carer_never_returns(first_page, client, patient, clock):
    waiting = first_page.send(**numbers("190/100"))
    assert alerts_of(patient) == {"blood_pressure": "critical"}
    assert "dangerously high" in waiting.text
    clock.shift(minutes(1))
    assert 'data-countdown="60"' in Page(client, waiting.address).text
    assert waiting.address in client.get(f"/patients/{patient.pk}/scores/start/").text

    clock.shift(minutes(30))
    result = client.get(waiting.address, follow=True)
    assert ("no second was taken" in result.text, "dangerously high" in result.text) == (True, True)
    assert waiting.address not in client.get(f"/patients/{patient.pk}/scores/start/").text
    clock.shift(hours(24))
    assert "dangerously high" not in client.get(waiting.address, follow=True).text


def test_double_taps_make_one_measurement_of_two_readings(first_page, patient, clock):
    first_page.send(**numbers("118/76"))
    clock.shift(minutes(1) / 60)
    waiting = first_page.send(**numbers("118/76"))
    waiting.send(**numbers("122,0/78"))
    clock.shift(minutes(1) / 60)
    assert "less than two minutes apart" in waiting.send(**numbers("122,0/78")).text
    assert (PressureMeasurement.objects.count(), patient.observations.count()) == (1, 2)


@pytest.mark.parametrize("cause", ["time", "voiding", "skipping"])
def test_a_reading_typed_after_the_end_begins_a_new_measurement(first_page, carer, patient, clock, cause):
    waiting = first_page.send(**numbers("118/76"))
    clock.shift(minutes(31 if cause == "time" else 2))
    if cause == "voiding":
        void_reading(patient.observations.get(), reason="Typed wrong", actor=carer)
    if cause == "skipping":
        assert "the second was skipped" in waiting.send(skip="").text
    waiting.send(**numbers("190/100"))
    assert [row.systolic for row in PressureMeasurement.objects.all()] == [190, 118]


def test_the_api_answers_409_once_it_is_over(measure, api, carer):
    client, address = api(carer), f"{PRESSURE}{measure('118/76')['id']}/"
    assert [client.post(f"{address}skip/").json()["status"] for _tap in range(2)] == ["skipped"] * 2
    assert client.post(f"{address}second/", numbers("120/80")).status_code == 409


@pytest.mark.parametrize(
    ("typed", "field"),
    [("80/120", "systolic"), ("120/10", "diastolic"), ("120/", "diastolic"), ("120/80/5", "pulse")],
)
def test_the_page_and_the_api_refuse_alike(first_page, api, carer, patient, typed, field):
    refusal = post(api(carer), PRESSURE, patient, numbers(typed), status=400)
    assert (list(refusal), first_page.send(**numbers(typed)).errors) == ([field], refusal)
    assert not patient.observations.exists()
