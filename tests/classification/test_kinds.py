from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from classification.kinds import Measurement, Quantity, Unit


def refused_fields(kind, **entered):
    with pytest.raises(ValidationError) as refusal:
        Measurement.parse(kind, **entered)
    return list(refusal.value.message_dict)


@pytest.mark.parametrize(("kind", "value"), [("glucose", 120), ("temperature", 37), ("weight", 70)])
def test_a_unit_is_never_guessed(kind, value):
    assert refused_fields(kind, value=value) == refused_fields(kind, value=value, unit="mmHg") == ["unit"]


@pytest.mark.parametrize("value", [None, "", "NaN", "Infinity", "1e2", "7 0", "1,000.5", True, [70], "LOW"])
def test_a_pulse_must_be_a_plain_number(value):
    assert refused_fields("pulse", value=value) == ["value"]


@pytest.mark.parametrize(("systolic", "diastolic"), [(40, 20), (300, 200), (81, 80)])
def test_pressures_are_accepted_up_to_their_ends(systolic, diastolic):
    pressure = Measurement.parse("blood_pressure", systolic=systolic, diastolic=diastolic)
    assert (pressure.value, pressure.diastolic) == (systolic, diastolic)


@pytest.mark.parametrize(
    ("systolic", "diastolic", "field"),
    [(39, 20, "systolic"), (301, 80, "systolic"), (120, 19, "diastolic"), (300, 201, "diastolic")],
)
def test_a_pressure_past_an_end_is_refused_by_name(systolic, diastolic, field):
    assert refused_fields("blood_pressure", systolic=systolic, diastolic=diastolic) == [field]


@pytest.mark.parametrize(("word", "shown"), [("low", "LOW"), ("Lo", "LOW"), ("HIGH", "HIGH"), ("hi", "HIGH")])
def test_glucose_off_the_scale_is_shown_as_a_word(word, shown):
    assert Measurement.parse("glucose", value=word, unit="mg/dL").text("mmol/L") == shown


@pytest.mark.parametrize(
    ("value", "unit", "shown_in", "shown"),
    [
        ("70", Unit.MG_DL, Unit.MMOL_L, "3.9"),
        ("71", Unit.MG_DL, Unit.MMOL_L, "3.9"),
        ("270", Unit.MG_DL, Unit.MMOL_L, "15.0"),
        ("10", Unit.MMOL_L, Unit.MG_DL, "180"),
        ("3.85", Unit.MMOL_L, Unit.MMOL_L, "3.9"),
        ("70.5", Unit.MG_DL, Unit.MG_DL, "71"),
        ("38.0", Unit.CELSIUS, Unit.CELSIUS, "38.0"),
        ("38.0", Unit.CELSIUS, Unit.FAHRENHEIT, "100.4"),
        ("104", Unit.FAHRENHEIT, Unit.CELSIUS, "40.0"),
        ("100", Unit.KG, Unit.LB, "220.5"),
        ("100", Unit.LB, Unit.KG, "45.4"),
    ],
)
def test_values_are_converted_and_rounded_half_up_as_on_a_meter(value, unit, shown_in, shown):
    assert str(Quantity(Decimal(value), unit).shown_in(shown_in)) == shown
