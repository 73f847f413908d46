"""The prototypes that every installation starts with."""

from classification.kinds import ACCEPTED, ACCEPTED_DIASTOLIC, Kind, Unit, plain
from plans.documents import Document

OFF_SCALE_WORDS = "^([Ll][Oo][Ww]?|[Hh][Ii]([Gg][Hh])?)$"


def _text(english: str, italian: str) -> dict[str, str]:
    return {"en": english, "it": italian}


def _bounds(kind: Kind, unit: Unit) -> Document:
    least, most = ACCEPTED[kind][unit]
    return {"minimum": plain(least), "maximum": plain(most)}


def _all_required(**properties: Document) -> Document:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _drug(identifier: str, name: str) -> Document:
    return {
        "identifier": identifier,
        "type": "therapy",
        "name": name,
        "schema": _all_required(drugName={"type": "string"}, drugDosage={"type": "string"}),
        "labels": {
            "drugName": _text("Drug name", "Nome del farmaco"),
            "drugDosage": _text("Drug dosage", "Dosaggio farmaco"),
        },
    }


def _single(identifier: str, name: str, kind: Kind, unit: Unit, label: dict[str, str]) -> Document:
    """Each unit has a prototype of its own, so that a threshold's number can mean only one thing."""
    number: Document = {"type": "number", **_bounds(kind, unit)}
    if kind == Kind.GLUCOSE:
        number |= {
            "type": ["number", "string"],
            "pattern": OFF_SCALE_WORDS,
            "description": "A number, or LOW or HIGH if the meter shows that.",
        }
    return {
        "identifier": identifier,
        "type": "measurement",
        "name": name,
        # A number sent with any other unit must be refused, not read in this one.
        "schema": {
            "type": "object",
            "properties": {kind.value: number, "unit": {"const": unit.value}},
            "required": [kind.value],
        },
        "labels": {kind.value: label},
        "values": {kind.value: {"unit": unit.value}},
        "vitals": [{"kind": kind.value, "value": kind.value}],
    }


_GLUCOSE, _WEIGHT = _text("glucose", "glicemia"), _text("weight", "peso")
_OXYGEN = _text("oxygen saturation", "saturazione di ossigeno")
_BY_LOINC = {
    "systolicBloodPressure": ("8480-6", Unit.MMHG, _text("systolic blood pressure", "pressione sistolica")),
    "diastolicBloodPressure": (
        "8462-4",
        Unit.MMHG,
        _text("diastolic blood pressure", "pressione diastolica"),
    ),
    "heartRate": ("8867-4", "bpm", _text("heart rate", "frequenza cardiaca")),
    "spo2": ("59408-5", Unit.PERCENT, _OXYGEN),
    "respiratoryRate": ("9279-1", Unit.PER_MINUTE, _text("breathing rate", "frequenza respiratoria")),
    "temperature": ("8310-5", Unit.CELSIUS, _text("temperature", "temperatura")),
    "weight": ("29463-7", Unit.KG, _WEIGHT),
    "glucose": ("2339-0", Unit.MG_DL, _GLUCOSE),
}

SHIPPED: list[Document] = [
    _drug("medication", "Medication"),
    _drug("drugPrescription", "Drug prescription")
    | {
        "hints": {
            "drugName": [
                _text("Amoxicillin", "Amoxicillina"),
                _text("Levofloxacin", "Levofloxacina"),
                _text("Moxifloxacin", "Moxifloxacina"),
            ],
            "drugDosage": [
                _text("One per day", "Una volta al giorno"),
                _text("Two per day", "Due volte al giorno"),
                _text("Three per day", "Tre volte al giorno"),
            ],
        }
    },
    {
        "identifier": "bloodPressure",
        "type": "measurement",
        "name": "Blood pressure",
        "schema": _all_required(
            maximumBloodPressure={
                "type": "integer",
                **_bounds(Kind.BLOOD_PRESSURE, Unit.MMHG),
                "description": "The top number (systolic).",
            },
            minimumBloodPressure={
                "type": "integer",
                "minimum": plain(ACCEPTED_DIASTOLIC[0]),
                "maximum": plain(ACCEPTED_DIASTOLIC[1]),
                "description": "The bottom number (diastolic).",
            },
        ),
        "labels": {
            "maximumBloodPressure": _text("maximum pressure", "pressione massima"),
            "minimumBloodPressure": _text("minimum pressure", "pressione minima"),
        },
        "values": {"maximumBloodPressure": {"unit": "mmHg"}, "minimumBloodPressure": {"unit": "mmHg"}},
        "vitals": [
            {
                "kind": "blood_pressure",
                "systolic": "maximumBloodPressure",
                "diastolic": "minimumBloodPressure",
            }
        ],
    },
    _single("glucose", "Glucose (mmol/L)", Kind.GLUCOSE, Unit.MMOL_L, _GLUCOSE),
    _single("glucoseMgDl", "Glucose (mg/dL)", Kind.GLUCOSE, Unit.MG_DL, _GLUCOSE),
    _single("weight", "Weight (kg)", Kind.WEIGHT, Unit.KG, _WEIGHT),
    _single("weightLb", "Weight (lb)", Kind.WEIGHT, Unit.LB, _WEIGHT),
    _single("spo2", "Oxygen (SpO₂)", Kind.SPO2, Unit.PERCENT, _OXYGEN),
    {
        "identifier": "observations",
        "type": "measurement",
        "name": "Several vitals (LOINC)",
        "schema": _all_required(
            observations={
                "type": "array",
                "minItems": 1,
                "maxItems": 50,
                "items": _all_required(
                    code={"type": "string"}, unit={"type": "string"}, value={"type": "number"}
                ),
            }
        ),
        "labels": {name: label for name, (_code, _unit, label) in _BY_LOINC.items()},
        "values": {
            name: {
                "path": f"observations[code=https://loinc.org/{code}].value",
                "unitPath": f"observations[code=https://loinc.org/{code}].unit",
                "unit": str(unit),
            }
            for name, (code, unit, _label) in _BY_LOINC.items()
        },
        "vitals": [
            {
                "kind": "blood_pressure",
                "systolic": "systolicBloodPressure",
                "diastolic": "diastolicBloodPressure",
            },
            {"kind": "pulse", "value": "heartRate"},
            {"kind": "respiratory_rate", "value": "respiratoryRate"},
            *({"kind": kind, "value": kind} for kind in ("spo2", "temperature", "weight", "glucose")),
        ],
    },
]
