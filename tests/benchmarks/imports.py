"""`pytest -s tests/benchmarks/imports.py`: large files, and a year's chart. It takes minutes."""

import os
import statistics
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.factories import PASSWORD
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


def test_a_year_of_sensor_readings(clinic, chromium, tmp_path):
    patient_id, now = clinic.enrol()["id"], datetime.now(UTC)
    rows = (f"{now - timedelta(minutes=5 * n)},{75 + n * 7 % 100}\n" for n in range(365 * 288))
    (export := tmp_path / "year.csv").write_text("Time,Sensor glucose (mg/dL)\n" + "".join(rows))
    began = time.monotonic()
    clinic.run("import_readings", export, "--patient", patient_id)
    print(f"\nImporting a year: {time.monotonic() - began:.0f} s")

    page = chromium.new_page(base_url=clinic.url)
    page.goto("/")
    page.get_by_label("Username").fill("clinician")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name="Sign out").wait_for()
    for what in ("charts/?days=7", "charts/?days=365", "glucose/panel/"):
        timing = "async (url) => { const at = performance.now(); await (await fetch(url)).text(); "
        timing += "return performance.now() - at; }"
        times = [page.evaluate(timing, f"/patients/{patient_id}/{what}") for _round in range(15)]
        print(f"{what}: median {statistics.median(times):.0f} ms")
