"""Which single readings alert, on the shipped limits and ranges."""

import pytest

from tests.factories import PatientFactory
from tests.readings import days, hours, minutes, record
from triage.observations.services import void_reading

pytestmark = pytest.mark.usefixtures("clock")


def alerts_of(patient):
    return sorted(f"{alert.severity} {alert.direction}" for alert in patient.alerts.live())


EDGES = {
    None: [
        "139/89", "90/60", "pulse 50", "pulse 100", "spo2 95", "glucose 72 mg/dL", "glucose 4.0 mmol/L",
        "glucose 180 mg/dL", "glucose 10.0 mmol/L", "ketones 0.5", "temperature 38.0 degC",
        "temperature 100.4 degF", "temperature 35.1 degC", "respiratory_rate 12", "respiratory_rate 20",
        "weight 200 kg",
    ],
    "warning low": [
        "89/60", "80/60", "100/59", "100/50", "pulse 49", "pulse 40", "spo2 94", "spo2 90",
        "glucose 71 mg/dL", "glucose 70 mg/dL", "glucose 54 mg/dL", "glucose 3.0 mmol/L",
        "respiratory_rate 11", "respiratory_rate 9",
    ],
    "critical low": [
        "79/60", "100/49", "pulse 39", "spo2 89", "glucose 53 mg/dL", "glucose 2.9 mmol/L",
        "glucose LOW mmol/L", "temperature 35.0 degC", "respiratory_rate 8",
    ],
    "warning high": [
        "140/70", "130/90", "141/80", "180/120", "pulse 101", "pulse 130", "glucose 181 mg/dL",
        "glucose 10.1 mmol/L", "glucose 300 mg/dL", "ketones 0.6", "ketones 1.5", "temperature 38.1 degC",
        "temperature 40.0 degC", "respiratory_rate 21", "respiratory_rate 24",
    ],
    "critical high": [
        "181/80", "150/121", "pulse 131", "glucose 301 mg/dL", "glucose HI mg/dL", "ketones 1.6",
        "temperature 40.1 degC", "respiratory_rate 25",
    ],
}  # fmt: skip


@pytest.mark.parametrize(("reading", "expected"), [(r, alert) for alert, rs in EDGES.items() for r in rs])
def test_each_side_of_each_limit(stranger, reading, expected):
    record(stranger, reading)
    assert alerts_of(stranger) == ([expected] if expected else [])


def test_a_pressure_can_be_too_high_and_too_low_at_once(patient):
    record(patient, "200/55")
    assert alerts_of(patient) == ["critical high", "warning low"]


@pytest.mark.parametrize(
    ("earlier", "ago", "expected"),
    [
        ("147 lb", days(1), []),
        ("146.9 lb", days(1), ["warning high"]),
        ("145 lb", days(1), ["warning high"]),
        ("144.9 lb", days(1), ["critical high"]),
        ("144 lb", days(2), []),
        ("120 lb", days(7), ["warning high"]),
        ("100 lb", days(8), []),
        ("140 lb", hours(11), []),  # The same day.
        ("65 kg", hours(13), ["critical high"]),
        ("170 lb", days(1), []),
    ],
)
def test_a_weight_alerts_by_its_gain_a_day(patient, earlier, ago, expected):
    record(patient, f"weight {earlier}", ago=ago)
    record(patient, "weight 150 lb")
    assert alerts_of(patient) == expected


def test_the_days_of_a_weight_are_the_patients(db):
    in_auckland = PatientFactory(time_zone="Pacific/Auckland")  # Midnight there was an hour ago.
    record(in_auckland, "weight 140 lb", ago=hours(2))
    record(in_auckland, "weight 150 lb")
    assert alerts_of(in_auckland) == ["critical high"]


def test_yesterdays_weight_arriving_late_reveals_todays_gain(patient):
    record(patient, "weight 150 lb")
    record(patient, "weight 144 lb", ago=days(1))
    assert alerts_of(patient) == ["critical high"]


def test_voiding_a_mistyped_weight_withdraws_the_gain_over_it(patient, clinician):
    slip = record(patient, "weight 15 lb", ago=days(1))
    record(patient, "weight 150 lb")
    void_reading(slip, reason="A digit short", actor=clinician)
    assert patient.alerts.get().closure == "withdrawn"


def sense(patient, value, minutes_ago):
    for age in minutes_ago:
        record(patient, f"glucose {value} mg/dL", source="cgm", ago=minutes(age))


@pytest.mark.parametrize(
    ("value", "lasting", "expected"), [(65, 15, "warning low"), (220, 120, "warning high")]
)
def test_a_sensors_warning_must_last(patient, value, lasting, expected):
    sense(patient, value, range(lasting, 0, -5))
    assert alerts_of(patient) == []
    sense(patient, value, [0])
    assert alerts_of(patient) == [expected]


def test_a_sensors_critical_value_alerts_at_once(patient):
    sense(patient, 53, [0])
    assert alerts_of(patient) == ["critical low"]


def test_a_normal_value_or_a_long_gap_ends_a_sensors_run(patient):
    sense(patient, 65, [90, 20, 15])
    sense(patient, 80, [10])
    sense(patient, 65, [5, 0])
    assert alerts_of(patient) == []


def test_a_late_sensor_reading_can_complete_a_run(patient):
    sense(patient, 65, [0, 5, 10])
    assert alerts_of(patient) == []
    sense(patient, 65, [15])
    assert alerts_of(patient) == ["warning low"]


@pytest.mark.parametrize(
    ("age", "is_newest", "expected"),
    [
        (minutes(59), False, "paged"),
        (hours(1), False, "raised"),
        (hours(23), True, "paged"),
        (hours(24), True, "raised"),
        (days(7), True, "raised"),
        (days(7) + minutes(1), True, "stored"),
    ],
)
def test_late_data(patient, age, is_newest, expected):
    if not is_newest:
        record(patient, "118/76")
    record(patient, "185/95", ago=age)
    alert = patient.alerts.first()
    assert ("stored" if not alert else "paged" if alert.paged_severity else "raised") == expected
