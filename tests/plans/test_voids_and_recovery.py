"""How detections and their threshold alert follow what happens later."""

import pytest

from tests.plans.examples import JUST_NOW, RUNNING, loinc, pressure, threshold
from tests.readings import minutes, summary_of
from triage.alerts.services import acknowledge, end_due_follow_ups
from triage.observations.services import void_reading
from triage.observations.voiding import void_readings
from vitara.audit.models import AuditEntry

ABOVE_120 = [threshold("maximumBloodPressure", "gt", 120)]


@pytest.fixture
def void(patient, clinician):
    def newest(kind):
        void_reading(patient.observations.standing().filter(kind=kind)[0], reason="A slip", actor=clinician)

    return newest


@pytest.fixture
def measure(tmm):
    def at(minute, plan, systolic):
        return tmm.measure(plan, value=pressure(systolic, 70), observedAt=f"2026-03-10T11:{minute:02}Z")

    return at


def live(patient):
    return [alert.kind for alert in patient.alerts.live()]


def pulse_and_weight(pulse, kilograms):
    return {"observations": [loinc("8867-4", pulse, "bpm"), loinc("29463-7", kilograms, "kg")]}


@pytest.mark.parametrize("in_bulk", [False, True])
def test_voiding_its_only_reading_takes_the_detection_and_its_alert_back(
    tmm, measure, patient, void, in_bulk
):
    pk = measure(55, tmm.monitoring(**RUNNING, thresholds=ABOVE_120), 125)
    assert live(patient) == ["plan"]
    if in_bulk:
        void_readings(patient.pk, [patient.observations.get().pk], reason="A slip", actor=None)
    else:
        void("blood_pressure")
    assert (tmm.get("detections/count").json(), tmm.get("detections/count", _st="DELETED").json()) == (0, 1)
    assert (patient.alerts.get().closure, summary_of(patient).risk_level) == ("withdrawn", "no_data")
    assert AuditEntry.objects.get(action="detection.deleted").target_id == pk


def test_a_voided_value_leaves_the_rest_and_stays_void_through_corrections(
    tmm, patient, void, client, clinician
):
    plan = tmm.monitoring(
        **RUNNING, prototypeId="observations", thresholds=[threshold("heartRate", "gt", 90)]
    )
    pk = tmm.measure(plan, value=pulse_and_weight(95, 80), observedAt=JUST_NOW)
    void("pulse")
    for patch in ({}, {"isCompliant": False}, {"value": pulse_and_weight(95, 81)}):
        shown = tmm.patch(f"detections/{pk}", patch).json()
        assert (shown["voidedValues"], shown["thresholdsExceeded"], live(patient)) == (
            ["heartRate"],
            False,
            [],
        )
    chart = tmm.get(
        "detections/chart-data", filters=[{"property": "planId", "operator": "equal", "value": plan}]
    )
    assert [series["name"] for series in chart.json()] == ["weight [kg]"]
    client.force_login(clinician)
    assert "no longer counted: heart rate" in client.get(patient.detections.get().get_absolute_url()).text

    shown = tmm.patch(f"detections/{pk}", {"value": pulse_and_weight(96, 81)}).json()
    assert ("voidedValues" in shown, live(patient)) == (False, ["plan"])


def test_a_threshold_gets_its_own_alert_when_the_one_that_stood_for_it_is_voided(tmm, patient, void):
    plan = tmm.monitoring(**RUNNING, prototypeId="observations", thresholds=[threshold("weight", "gt", 90)])
    tmm.measure(plan, value=pulse_and_weight(170, 95), observedAt=JUST_NOW)
    assert live(patient) == ["pulse"]
    void("pulse")
    assert live(patient) == ["plan"]


def test_a_voided_crisis_stays_void_when_its_detection_is_resent(tmm, measure, patient, void):
    plan = tmm.monitoring(**RUNNING)
    measure(55, plan, 220)
    void("blood_pressure")
    measure(55, plan, 220)
    assert (tmm.get("detections/count").json(), live(patient)) == (0, [])


def test_a_crisis_deleted_from_one_plan_and_entered_under_another_alerts(tmm, measure, patient):
    tmm.delete(f"detections/{measure(55, tmm.monitoring(**RUNNING), 220)}")
    measure(55, tmm.monitoring(**RUNNING, thresholds=None), 220)
    assert (live(patient), summary_of(patient).risk_level) == (["blood_pressure"], "critical")


def test_only_the_newest_detection_of_the_same_plan_shows_recovery(tmm, measure, patient, void):
    plan, other = (tmm.monitoring(**RUNNING, thresholds=ABOVE_120) for _both in range(2))
    steps = [
        (lambda: measure(10, plan, 121), False),
        (lambda: measure(5, plan, 110), False),
        (lambda: measure(15, other, 110), False),
        (lambda: measure(20, plan, 120), True),
        (lambda: measure(8, plan, 125), True),
        (lambda: void("blood_pressure"), False),
        (lambda: measure(25, other, 125), False),
        (lambda: measure(30, plan, 110), False),
        (lambda: measure(35, other, 110), True),
        (lambda: tmm.delete(f"detections/{patient.detections.last().pk}"), False),
        (lambda: measure(40, other, 110), True),
        (lambda: measure(45, plan, 190), False),  # This one has an alert of its own.
    ]
    for number, (step, is_back) in enumerate(steps):
        step()
        assert patient.alerts.get(kind="plan").back_in_range == is_back, number


def test_monitoring_a_threshold_ends_without_a_page_once_it_is_back_in_range(
    tmm, measure, patient, clinician, clock
):
    plan = tmm.monitoring(**RUNNING, thresholds=ABOVE_120)
    measure(10, plan, 125)
    acknowledge(patient.alerts.get(), outcome="monitoring", actor=clinician)
    measure(20, plan, 115)
    clock.shift(minutes(120))
    end_due_follow_ups()
    assert (patient.alerts.get().closure, clinician.notifications.count()) == ("back_in_range", 1)
