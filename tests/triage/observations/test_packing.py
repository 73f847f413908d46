"""The latest readings, as they are kept at hand."""

from datetime import UTC, datetime
from decimal import Decimal

import orjson
import pytest

from classification.kinds import HIGH, Kind, Measurement, Unit
from classification.rules import Classification
from tests.readings import record
from triage.decisions.readings import Reading
from triage.observations import recent
from triage.observations.models import RecentReadings
from triage.observations.packing import pack_readings, unpack_readings

NOON = datetime(2026, 3, 10, 12, tzinfo=UTC)
ODDLY_NAMED = Classification('Stage "2" | très haut', "Hypertension", 4, from_own_set=True, by_axis=(4, 1))


@pytest.mark.parametrize(
    "reading",
    [
        Reading(
            7,
            NOON,
            Measurement(Kind.BLOOD_PRESSURE, Decimal(165), Unit.MMHG, Decimal(80)),
            "manual",
            ODDLY_NAMED,
        ),
        Reading(7, NOON, Measurement(Kind.GLUCOSE, HIGH, Unit.MG_DL), "cgm"),
        Reading(7, NOON, Measurement(Kind.KETONES, Decimal(0), Unit.MMOL_L)),
        Reading(7, NOON, Measurement(Kind.WEIGHT, Decimal("80.25"), Unit.KG), daily_gain=Decimal(0)),
    ],
    ids=lambda reading: reading.kind,
)
def test_a_reading_comes_back_whole(reading):
    stored = orjson.dumps(pack_readings([reading]))
    assert unpack_readings(reading.kind, orjson.loads(stored)) == [reading]


def test_readings_that_the_first_release_stored_are_kept_while_their_vital_and_others_change(patient, clock):
    record(patient, "spo2 97")
    first_form = [0, 1773140400, "device", "/min", "72.0000", None, None, ["Normal", "Normal", 1, False]]
    RecentReadings.objects.update(by_kind={"pulse": [first_form]})
    pulse = Measurement(Kind.PULSE, Decimal(72), Unit.PER_MINUTE)
    old = Reading(0, NOON.replace(hour=11), pulse, "device", Classification("Normal", "Normal", 1))
    for text, pulses in (("spo2 98", [72]), ("pulse 80", [72, 80])):
        record(patient, text)
        found = recent.load([patient.pk])[patient.pk].by_kind[Kind.PULSE]
        assert (found[0], [each.measurement.value for each in found]) == (old, pulses)
