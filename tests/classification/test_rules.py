from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from classification import pictures
from classification.kinds import Kind, Measurement, Quantity, Unit
from classification.rules import Band, RangeSet, Span, classify
from classification.selectors import range_set
from triage.alerts.rules import find_breaches
from triage.limits.rules import Limits
from triage.observations.rules import Reading

with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)


@pytest.fixture
def shipped(db):
    return {kind: range_set(kind, None) for kind in Kind}


def measured(text):
    if " " not in text:
        systolic, diastolic = text.split("/")
        return Measurement.parse("blood_pressure", systolic=systolic, diastolic=diastolic)
    kind, value, *unit = text.split()
    return Measurement.parse(kind, value=value, unit="".join(unit))


EDGES = {
    "Severe Hypo": ["glucose 2.9 mmol/L", "glucose LOW mg/dL", "glucose 53 mg/dL"],
    "Hypo": ["glucose 3.0 mmol/L", "glucose 3.94 mmol/L", "glucose 70 mg/dL", "glucose 71 mg/dL"],
    "Normal": [
        "glucose 3.95 mmol/L", "glucose 72 mg/dL", "glucose 7.8 mmol/L", "ketones 0.5", "119/79", "90/60",
        "pulse 60", "pulse 100",
    ],
    "Mild Hyper": ["glucose 7.9 mmol/L", "glucose 9.9 mmol/L"],
    "Hyper": ["glucose 10 mmol/L", "glucose 14.9 mmol/L"],
    "High Hyper": ["glucose 270 mg/dL", "glucose 19.9 mmol/L"],
    "Severe Hyper": ["glucose 20 mmol/L", "glucose hi mmol/L"],
    "Raised": ["ketones 0.6", "ketones 1.5"],
    "High": ["ketones 1.6", "ketones 2.9"],
    "Emergency": ["ketones 3.0", "ketones 15"],
    "Hypotension": ["70/40", "89/60", "125/59"],
    "Elevated": ["120/79", "129/70"],
    "Stage 1 Hypertension": ["130/70", "139/70", "110/80", "110/89"],
    "Stage 2 Hypertension": ["140/70", "110/90", "180/120"],
    "Hypertensive Crisis": ["181/100", "200/55", "150/121"],
    "Bradycardia (Severe)": ["pulse 39"],
    "Bradycardia": ["pulse 40", "pulse 59"],
    "Tachycardia": ["pulse 101"],
}  # fmt: skip


def test_each_side_of_each_edge(shipped):
    expected = {text: label for label, texts in EDGES.items() for text in texts}
    assert {
        text: classify(measured(text), shipped[measured(text).kind]).label for text in expected
    } == expected


@pytest.mark.parametrize(
    ("kind", "unit", "least", "most"),
    [
        ("glucose", "mmol/L", "0.5", "55"),
        ("glucose", "mg/dL", "10", "1000"),
        ("ketones", "", "0", "15"),
        ("pulse", "", "20", "300"),
        ("respiratory_rate", "", "1", "80"),
        ("spo2", "", "40", "100"),
        ("temperature", "degC", "25", "45"),
        ("temperature", "degF", "77", "113"),
        ("weight", "kg", "0.5", "500"),
    ],
)
def test_accepted_values_include_their_ends(kind, unit, least, most):
    for end, step in ((Decimal(least), Decimal("-0.1")), (Decimal(most), Decimal("0.1"))):
        assert Measurement.parse(kind, value=end, unit=unit).value == end
        with pytest.raises(ValidationError):
            Measurement.parse(kind, value=end + step, unit=unit)


def decimals(least, most):
    return st.decimals(Decimal(least), Decimal(most), places=2)


accepted = st.one_of(
    decimals("0.5", 55).map("glucose {} mmol/L".format),
    decimals(10, 1000).map("glucose {} mg/dL".format),
    decimals(0, 15).map("ketones {}".format),
    decimals(20, 300).map("pulse {}".format),
    st.tuples(decimals(40, 300), decimals(20, 200))
    .filter(lambda p: p[0] > p[1])
    .map(lambda p: f"{p[0]}/{p[1]}"),
).map(measured)


@with_fixtures
@given(accepted)
def test_a_shipped_row_takes_every_accepted_value(shipped, measurement):
    ranges = shipped[measurement.kind]
    assert classify(measurement, ranges).label in [band.label for band in ranges.shared]


spans = st.tuples(decimals(0, 30), decimals(0, 30)).map(lambda ends: Span(*sorted(ends)))


@with_fixtures
@given(st.lists(spans, min_size=1, max_size=5), decimals("0.5", "3.94"))
def test_a_low_in_a_gap_of_any_personal_set_still_alerts(shipped, own_spans, value):
    low = Measurement(Kind.GLUCOSE, value, Unit.MMOL_L)
    shown = Quantity(value, Unit.MMOL_L).shown_in(Unit.MMOL_L)
    own = [Band("Fine", "Normal", 1, span) for span in [*own_spans, Span(40, None)] if shown not in span]
    found = classify(low, RangeSet(shipped[Kind.GLUCOSE].shared, own))
    assert (found.category, found.from_global) == ("Hypo", True)
    # With no limits at all, so that the class alone must raise it.
    breaches = find_breaches(Reading(1, None, low, classification=found), Limits({}))
    assert [breach.direction for breach in breaches] == ["low"]


@pytest.mark.parametrize(("value", "label"), [(3, "Severe Hypo"), (7, "Unclassified"), (12, "Severe Hyper")])
def test_glucose_with_no_row_at_all(value, label):
    rows = [Band("A", "Normal", 1, Span(4, 6)), Band("B", "Hyper", 2, Span(8, 12))]
    assert classify(measured(f"glucose {value} mmol/L"), RangeSet(rows)).label == label


def test_an_or_rows_unbounded_axis_matches_nothing():
    rows = RangeSet([Band("High", "Crisis", 5, Span(200, None), either=True)])
    assert [classify(measured(text), rows).label for text in ("200/80", "120/80")] == ["High", "Unclassified"]


def test_pictures_show_gaps_and_the_shipped_sets_have_none(shipped):
    for kind in pictures.USUAL_TOP:
        assert not pictures.draw(kind, shipped[kind].shared).has_gaps
    without_hypo = [band for band in shipped[Kind.GLUCOSE].shared if band.label != "Hypo"]
    gaps = [area for area in pictures.draw(Kind.GLUCOSE, without_hypo).areas if not area.found]
    assert [(gap.left.value, gap.right.value) for gap in gaps] == [(3, 4)]


def test_every_shipped_row_is_named_in_its_picture(shipped):
    for kind in pictures.USUAL_TOP:
        bands = shipped[kind].shared
        named = {area.found.label for area in pictures.draw(kind, bands).areas if area.lettering}
        assert named == {band.label for band in bands}


@with_fixtures
@given(st.integers(40, 219), st.integers(20, 139))
def test_the_pressure_grid_shows_each_reading_in_its_class(shipped, systolic, diastolic):
    assume(systolic > diastolic)
    ranges = shipped[Kind.BLOOD_PRESSURE]
    picture = pictures.draw(Kind.BLOOD_PRESSURE, ranges.shared)
    floor = min(tick.at for tick in picture.upwards if tick.value <= diastolic)
    shown = [
        area.found
        for area in picture.areas
        if area.left.value <= systolic < area.right.value and area.top < floor <= area.top + area.height
    ]
    assert shown == [classify(measured(f"{systolic}/{diastolic}"), ranges)]


@pytest.mark.parametrize(
    ("value", "severity"), [("0.5", 1), ("0.6", 3), ("1.5", 3), ("1.6", 4), ("2.9", 4), ("3.0", 5)]
)
def test_a_last_ketone_band_with_no_severity_goes_by_the_value(value, severity):
    only = Band("Any", "", None, Span(below=1))
    found = classify(measured(f"ketones {value}"), RangeSet(personal=[only]))
    assert (found.label, found.severity) == ("Any", severity)
