import pytest

from assessments.covid.models import CovidAssessment
from tests.assessments.scores.support import COVID_VITALS, EXERTION, NO_SYMPTOMS, Page, alerts_of
from tests.readings import hours, minutes, record
from triage.alerts.services import acknowledge
from triage.escalations.rules import Status
from triage.escalations.services import advance
from triage.observations.services import void_reading
from vitara.people.services import save_patient

HISTORY = NO_SYMPTOMS | {"sex": "female", "bmi": "24,5"}


@pytest.fixture
def start(client, patient):
    def open_as(user):
        client.force_login(user)
        return Page(client, f"/patients/{patient.pk}/covid/")

    return open_as


def test_a_clinician_reaches_the_verdict_which_a_carer_cannot_see(
    start, client, clinician, carer, patient, clock
):
    last = start(clinician).send(**COVID_VITALS).send().send(**HISTORY).send(**EXERTION)
    clock.shift(minutes(1))
    result, second_tap = last.send(clinically_well=True), last.send(clinically_well=True)
    assert "Meets the criteria for discharge" in result.text
    assert (second_tap.address, CovidAssessment.objects.get().answers["bmi"]) == (result.address, 24.5)
    assert patient.observations.count() == 4  # 97% was typed twice in one second.
    client.force_login(carer)
    assert "discharge" not in Page(client, result.address).text.lower()


def test_a_carer_has_no_discharge_step(start, carer):
    last = start(carer).send(**COVID_VITALS).send().send(**HISTORY)
    assert "Step 4 of 4" in last.text
    last.send(**EXERTION, clinically_well=True)
    assert CovidAssessment.objects.get().result["discharge_obstacles"] == ["not_clinically_well"]


def test_vitals_alert_as_their_step_is_left_and_only_once(start, carer, patient, clock):
    qcsi = start(carer).send(lowest_spo2="84")
    assert alerts_of(patient) == {"spo2": "critical"}
    assert "call for emergency help now" in qcsi.text
    clock.shift(minutes(1))
    result = qcsi.send(move="back").send().send(move="save")
    assert "At least severe" in result.text
    assert (patient.observations.count(), alerts_of(patient)["covid"]) == (1, "critical")


@pytest.mark.parametrize(
    ("spo2", "symptom", "wait", "messages"),
    [
        (92, {}, 30, ["urgent"]),
        (92, {}, 31, ["urgent", "urgent"]),
        (84, {}, 2, ["stat"]),
        (89, {}, 2, ["stat"]),  # A critical reading, and a moderate class.
        (92, {"has_hemoptysis": True}, 2, ["urgent", "stat"]),
    ],
)
def test_the_result_shares_its_vitals_message_unless_it_is_worse_or_much_later(
    start, carer, clinician, patient, clock, spo2, symptom, wait, messages
):
    history = start(carer).send(lowest_spo2=spo2).send()
    clock.shift(minutes(wait))
    history.send(move="save", **symptom)
    assert [row.event.urgency for row in clinician.notifications.order_by("id")] == messages
    assert patient.alerts.get(kind="covid").pages.count() == 1


def test_a_shared_stat_waits_for_both_its_alerts(start, carer, clinician, patient, clock):
    qcsi = start(carer).send(lowest_spo2=84)
    clock.shift(minutes(1))
    qcsi.send(move="save")
    acknowledge(patient.alerts.get(kind="spo2"), outcome="resolved", actor=clinician)
    assert patient.escalations.values_list("priority", "status").get() == ("stat", "pending")


@pytest.mark.parametrize(("spo2", "answered"), [(92, "alert"), (84, "alert"), (84, "escalation")])
def test_a_result_is_news_once_its_vitals_message_has_been_answered(
    start, carer, clinician, patient, clock, spo2, answered
):
    qcsi = start(carer).send(lowest_spo2=spo2)
    clock.shift(minutes(1))
    if answered == "alert":
        acknowledge(patient.alerts.get(), outcome="monitoring", actor=clinician)
    else:
        advance(patient.escalations.get(), Status.ACKNOWLEDGED, actor=clinician)
    qcsi.send(move="save")
    assert clinician.notifications.count() == 2


def test_a_danger_sign_ends_the_assessment_before_any_exercise(start, carer, patient):
    result = start(carer).send(**COVID_VITALS).send().send(has_altered_loc=True)
    assert "Newly confused, drowsy or hard to wake: Yes" in result.text
    assert alerts_of(patient) == {"covid": "critical"}


def test_the_form_fills_from_the_record_and_does_not_enter_those_readings_again(start, carer, patient, clock):
    patient.conditions = ["copd"]
    save_patient(patient, actor=None)
    spo2 = record(patient, "spo2 96", ago=hours(3))
    record(patient, "124/78", ago=minutes(4))
    record(patient, "pulse 70", ago=minutes(2))
    page = start(carer)
    assert [page.values[name] for name in ("lowest_spo2", "diastolic_bp", "heart_rate")] == ["96", "78", ""]
    assert "On record, taken 3 h ago." in page.text

    page.send(systolic_bp="126").send().send().send()
    stored = CovidAssessment.objects.get()
    assert (stored.reading_ids["lowest_spo2"], stored.result["risk_factors"]) == (
        spo2.pk,
        ["age", "has_copd"],
    )
    assert patient.observations.count() == 4


@pytest.mark.parametrize("cause", ["time", "voiding"])
def test_a_reading_that_lapses_midway_is_asked_for_again(start, carer, patient, clock, cause):
    later = start(carer).send(heart_rate="80").send()
    clock.shift(minutes(32 if cause == "time" else 1))
    if cause == "voiding":
        void_reading(patient.observations.get(), reason="Wrong person", actor=carer)
    page = later.send(has_hemoptysis=True)
    assert ("Step 1 of" in page.text, list(page.errors), page.values["heart_rate"]) == (
        True,
        ["heart_rate"],
        "",
    )

    assert "At least severe" in page.send(heart_rate="80").send(move="save").text
    assert patient.observations.count() == 2


def test_a_refusal_stays_on_its_step_and_stores_nothing(start, carer, patient):
    page = start(carer).send(lowest_spo2="970", heart_rate="80", o2_flow_rate="two")
    assert ("Step 1 of" in page.text, set(page.errors)) == (True, {"lowest_spo2", "o2_flow_rate"})
    assert not patient.observations.exists()


def test_another_patients_reading_is_never_taken_as_on_record(start, carer, patient, stranger):
    theirs = record(stranger, "spo2 85")
    start(carer).send(lowest_spo2="85", lowest_spo2_reading=theirs.pk, step="99")
    assert alerts_of(patient) == {"spo2": "critical"}
