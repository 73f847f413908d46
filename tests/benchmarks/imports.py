"""`pytest -s tests/benchmarks/imports.py`: a gigabyte from Apple Health. It takes minutes."""

import os
import statistics
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.real.server import VITARA, Server

RECORD = (
    ' <Record type="HKQuantityTypeIdentifier{name}" sourceName="Watch" sourceVersion="11.2" device="&lt;&lt;'
    "HKDevice: 0x302&gt;, name:Apple Watch, manufacturer:Apple Inc., model:Watch, hardware:Watch7,1, "
    'software:11.2&gt;" unit="{unit}" creationDate="{at}" startDate="{at}" endDate="{at}" value="{value}"/>\n'
)
TYPES = {
    "HeartRate": "count/min",
    "StepCount": "count",
    "ActiveEnergyBurned": "kcal",
    "FlightsClimbed": "count",
}


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench")) as server:
        server.start().add_user("clinician", "HealthCareProvider")
        yield server


def write_apple_export(path, megabytes):
    """One record in four is a pulse. Returns how many those are."""
    each = megabytes * 2**20 // len(RECORD.format(name="x" * 12, unit="count", at="x" * 25, value=70)) // 4
    start = datetime.now(UTC) - timedelta(minutes=4 * each)
    with path.open("w") as file:
        file.write("<HealthData>\n")
        for name, unit in TYPES.items():
            for n in range(each):
                at = f"{start + timedelta(minutes=4 * n):%F %T %z}"
                file.write(RECORD.format(name=name, unit=unit, at=at, value=62 + n % 30))
        file.write("</HealthData>\n")
    return each


@pytest.mark.parametrize("megabytes", [102, 1024])
def test_an_apple_export_while_live_readings_arrive(clinic, tmp_path, megabytes):
    patient_id, export = clinic.enrol()["id"], tmp_path / "export.xml"
    pulses, waits = write_apple_export(export, megabytes), []
    began = time.monotonic()
    command = [*VITARA, "import_readings", export, "--patient", str(patient_id)]
    with subprocess.Popen(command, env=clinic.environment, stdout=subprocess.PIPE, text=True) as importing:
        while not (ended := os.wait4(importing.pid, os.WNOHANG))[0]:
            sent = time.monotonic()
            clinic.post_pressure(patient_id, 118, 76)
            waits.append(time.monotonic() - sent)
            time.sleep(1)
        assert f"Imported: {pulses} pulse" in importing.stdout.read()
    export.unlink()
    print(
        f"\n{megabytes} MB, {pulses} readings: {time.monotonic() - began:.0f} s, "
        f"peak memory {ended[2].ru_maxrss / 1024:.0f} MB. "
        f"A live reading meanwhile: median {statistics.median(waits):.2f} s, slowest {max(waits):.2f} s"
    )
