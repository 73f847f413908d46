"""The limits that a new clinic starts with. docs/clinical-rules.md gives their sources."""

from typing import Any

BOUNDS = ("critical_min", "min", "max", "critical_max")
LIMITS = {
    "bp_systolic":      ("mmHg",   "80",   "90", "140",  "180"),
    "bp_diastolic":     ("mmHg",   "50",   "60", "90",   "120"),
    "pulse":            ("/min",   "40",   "50", "100",  "130"),
    "spo2":             ("%",      "90",   "95", None,   None),
    "glucose":          ("mg/dL",  "54",   "70", "180",  "300"),
    "ketones":          ("mmol/L", None,   None, "0.5",  "1.5"),
    "temperature":      ("degC",   "35.1", None, "38.0", "40.0"),
    "respiratory_rate": ("/min",   "9",    "12", "20",   "24"),
    "weight_change":    ("lb",     None,   None, "3",    "5"),
}  # fmt: skip
SENSOR_DELAY_MINUTES = {"low": 15, "high": 120}


def seed(*, apps: Any, using: str) -> None:
    limit, delay = apps.get_model("limits", "Limit"), apps.get_model("limits", "SensorDelay")
    if not limit.objects.using(using).filter(patient=None).exists():
        limit.objects.using(using).bulk_create(
            limit(measure=measure, bound=bound, value=value, unit=unit)
            for measure, (unit, *values) in LIMITS.items()
            for bound, value in zip(BOUNDS, values, strict=True)
            if value
        )
    for direction, minutes in SENSOR_DELAY_MINUTES.items():
        delay.objects.using(using).get_or_create(direction=direction, defaults={"minutes": minutes})
