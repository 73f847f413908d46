"""Each format, from a small file of our own; packed, and broken."""

import gzip
import io
import json
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import pytest
from django.core.management import CommandError
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from triage.imports import checking, spool
from triage.imports.findings import Context, FileRefusedError
from triage.imports.readers import apple_health, files, json_records
from triage.imports.services import import_file

FILES = {path.stem: path.read_bytes() for path in sorted((Path(__file__).parent / "files").iterdir())}
READINGS = {
    "libreview": [
        "2026-01-20 08:00 5.7 mmol/L cgm",
        "2026-01-20 08:07 8.4 mmol/L cgm",
        "2026-01-20 08:15 11.2 mmol/L cgm",
        "2026-01-20 08:20 12.1 mmol/L device",
        "2026-01-20 08:22 0.4 mmol/L device",
    ],
    "omron": [
        "2026-01-20 00:05 134/84 mmHg device",
        "2026-01-20 00:05 68 /min device",
        "2026-01-20 20:01 128/82 mmHg device",
        "2026-01-20 20:01 66 /min device",
    ],
    "withings": ["2026-01-20 07:05 71.9 kg device", "2026-01-21 07:10 71.4 kg device"],
    "nightscout": [
        "2026-01-20 08:00 13 mg/dL cgm",
        "2026-01-20 08:02 98 mg/dL device",
        "2026-01-20 08:10 104 mg/dL cgm",
    ],
    "apple_health": [
        "2026-01-20 08:00 142/88 mmHg device",
        "2026-01-20 08:01 97 % device",
        "2026-01-20 08:02 96 % device",
        "2026-01-20 08:03 5.8 mmol/L cgm",
        "2026-01-20 08:04 99.1 °F manual",
        "2026-01-20 08:05 161.0 lb device",
    ],
    "fhir": [
        "2026-01-20 08:00 124/79 mmHg device",
        "2026-01-20 08:00 61 /min device",
        "2026-01-20 08:05 LOW cgm",
    ],
}
SKIPPED = {
    "libreview": {9: "no vital"},
    "omron": {2: "An average"},
    "withings": {},
    "nightscout": {2: "sensor error code", 4: "cal"},
    "apple_health": {10: "both its systolic and its diastolic"},
    "fhir": {4: "entered-in-error", 5: "no LOINC code"},
}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


SAVINGS = {
    "BOM and CRLF": lambda content: content.decode().replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda content: content.decode().encode("utf-16"),
    "UTF-16 without a BOM": lambda content: content.decode().encode("utf-16-le"),
    "cp1252": lambda content: content.decode().encode("cp1252"),
    "gzip": gzip.compress,
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_told_by_its_content_however_it_was_saved(run, stored, name):
    previews = {saved: run(save(FILES[name]), "--dry-run") for saved, save in SAVINGS.items()}
    report = run(FILES[name])
    assert previews == dict.fromkeys(SAVINGS, report)
    assert (report["format"], stored("source")) == (name, READINGS[name])
    assert [skipped["row"] for skipped in report["skipped"]] == list(SKIPPED[name])
    assert all(SKIPPED[name][skipped["row"]] in skipped["reason"] for skipped in report["skipped"])


@pytest.mark.parametrize("name", ["apple_health", "fhir", "nightscout"])
def test_where_a_chunk_ends_makes_no_difference(run, monkeypatch, name):
    whole = run(FILES[name], "--dry-run")
    for size in (1, 7, 64):
        monkeypatch.setattr(apple_health, "CHUNK", size)
        monkeypatch.setattr(json_records, "CHUNK", size)
        assert run(FILES[name], "--dry-run") == whole


@pytest.mark.parametrize(
    ("content", "name", "born"),
    [
        (FILES["libreview"], "Maud Linnet", "01-06-1950"),
        (FILES["libreview"].replace(b"Maud Linnet,01-06-1950\n", b""), "Heron Clinic", ""),
        (FILES["fhir"], "Maud E Linnet", "1950-06-01"),
        (FILES["apple_health"], "", "1950-06-01"),
        (
            b"Name: Otto Wren\nDate of birth;1961-02-03\n" + FILES["omron"].replace(b",", b";"),
            "Otto Wren",
            "1961-02-03",
        ),
        (
            b"Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,"
            b"Glucose Value (mg/dL)\n"
            b"1,,FirstName,,Otto,\n2,,LastName,,Wren,\n3,,DateOfBirth,,1961-02-03,\n"
            b"4,2026-01-20T08:00:00,EGV,,,99\n",
            "Otto Wren",
            "1961-02-03",
        ),
    ],
    ids=range(6),
)
def test_the_report_says_whose_file_it_is(patient, content, name, born):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    report = import_file(file, Context(patient.pk, UTC), actor=None, dry_run=True)
    assert (report.name, report.born) == (name, born)


def test_apples_zip_is_searched_for_the_export_whatever_it_is_called(run, stored):
    members = {
        "salud/export_cda.xml": "<ClinicalDocument/>",
        "salud/ecg.csv": FILES["withings"],
        "salud/exportación.xml": FILES["apple_health"].replace(b"phone", b"\x0b"),
    }
    run(zipped(members))
    assert stored("source") == READINGS["apple_health"]


def test_every_table_with_vitals_in_a_zip_is_read(run):
    members = {
        "steps.csv": "date,value\n2026-01-20,4000\n",
        "weight.csv": FILES["withings"],
        "bp.csv": 'Date,"Heart rate",Systolic,Diastolic\n2026-01-20 07:00:00,63,,\nnever,1,2,3\n',
        "__MACOSX/._bp.csv": b"\0\5",
    }
    report = run(zipped(members))
    assert (report["imported"], report["passed_over"]) == ({"weight": 2, "pulse": 1}, ["steps.csv"])
    assert report["skipped"] == [{"row": 3, "reason": "bp.csv: “never” is not a date and time."}]


def test_a_workbooks_own_dates_times_and_percentages_are_read_on_every_sheet(run, stored):
    almost = datetime(2026, 1, 21, 7, 59, 59, 999000)  # noqa: DTZ001
    run(
        workbook(
            Notes=[["Read me"]],
            Oxygen=[["My diary"], [], ["Day", "Time", "SpO2"], [date(2026, 1, 20), time(8, 30), 0.96]],
            Weight=[["When", "Weight (lb)"], [almost, 158.2]],
        )
    )
    assert stored() == ["2026-01-20 08:30 96 %", "2026-01-21 08:00 158.2 lb"]


@pytest.mark.parametrize(
    "shape",
    [lambda entries: json.dumps({"status": 200, "result": entries}), lambda e: "\n".join(map(json.dumps, e))],
    ids=["third API", "a record a line"],
)
def test_nightscouts_other_shapes(run, stored, shape):
    run(shape(json.loads(FILES["nightscout"])))
    assert stored("source") == READINGS["nightscout"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (FILES["fhir"][:-200], "broken or cut off, from line 15"),
        (FILES["fhir"].replace(b"Patient/a", b"Patient/b", 1), "more than one patient"),
        (FILES["apple_health"][:-100], "cut off"),
        (zipped({"export.xml": FILES["apple_health"]})[:-30], "damaged"),
        (gzip.compress(FILES["omron"])[:-20], "damaged"),
        (zipped({"xl/workbook.xml": "<"}), "workbook is damaged"),
        (zipped({"a.csv": FILES["omron"]}, zipfile.ZIP_BZIP2), "Unpack it first"),
        (zipped({"photo.jpg": "x"}), "not a format"),
        (zipped({f"{n}.csv": "" for n in range(101)}), "more than 100 files"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (b"%PDF-1.7\n2026-01-20,70\n", "not a format"),
        (b'{"patients": 3}', "not a format"),
        (b"[" * 102 + b"]" * 102, "nested more than 100"),
        (b"[" * 100_000, "nested more than 100"),
        (b"Date,Pulse\n" + b"7" * 100_001, "longer than"),
    ],
    ids=range(16),
)
def test_a_broken_file_is_refused_with_its_cause(run, patient, content, cause):
    with pytest.raises(CommandError, match=cause):
        run(content)
    assert (patient.observations.count(), patient.imports.count()) == (0, 0)


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped({"a.csv": content})], ids=["gzip", "zip"]
)
def test_the_unpacked_size_is_limited(run, monkeypatch, pack):
    monkeypatch.setattr(files, "LARGEST_UNPACKED_GB", 1 / 1024)
    with pytest.raises(CommandError, match="Unpacked, the file is larger"):
        run(pack(FILES["omron"] + (b" " * 1023 + b"\n") * 1024))


WHOLE = [
    *FILES.values(),
    b"Timestamp,Event Type,Glucose Value (mg/dL)\n2026-01-20T08:00:00,EGV,104\n2026-01-20T08:05:00,EGV,Low\n",
    b"time;zone;type;value;unit\n20.1.26 8:00;UTC+1;Pulse;70;bpm\n46042,5;;weight;80,5;kg\n",
    zipped({"a.csv": FILES["omron"]}, zipfile.ZIP_STORED),
    workbook(Sheet=[["Date", "Pulse"], [date(2026, 1, 20), 70]]),
]
DEBRIS = st.binary(max_size=3) | st.sampled_from(
    [
        b'"',
        b",",
        b"\n",
        b"\0",
        b"null",
        b"[]",
        b"{}",
        b"1e999",
        b"NaN",
        b"9" * 40,
        b"\\ud800",
        b"-",
        "²".encode(),
    ]
)


@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(WHOLE), st.randoms(use_true_random=False), st.lists(DEBRIS, min_size=1, max_size=4))
def test_no_damage_crashes_a_reader(patient, whole, chance, debris):
    content = bytearray(whole)
    for piece in debris:
        at = chance.randrange(len(content) + 1)
        content[at : at + chance.choice([0, len(piece), 5])] = piece
    with suppress(FileRefusedError):
        report = import_file(io.BytesIO(content), Context(patient.pk, UTC), actor=None, dry_run=True)
        assert json.dumps(report.as_json(), ensure_ascii=False).encode()


@pytest.mark.parametrize(
    ("opening", "line", "closing"),
    [
        ("time,pulse\n", "{},70\n", ""),
        ("", '{{"sgv": 99, "dateString": "{}"}}\n', ""),
        (
            "<HealthData>",
            '<Record type="HKQuantityTypeIdentifierHeartRate" startDate="{}" value="70"/>',
            "</HealthData>",
        ),
    ],
    ids=["csv", "json", "xml"],
)
def test_ten_times_the_rows_take_the_same_memory(patient, monkeypatch, opening, line, closing):
    for module, name, size in [
        (spool, "HELD_IN_MEMORY", 50),
        (checking, "READINGS_PER_BATCH", 50),
        (apple_health, "CHUNK", 4096),
        (json_records, "CHUNK", 4096),
    ]:
        monkeypatch.setattr(module, name, size)

    def peak(rows):
        times = (datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=n) for n in range(rows))
        file = io.BytesIO((opening + "".join(map(line.format, times)) + closing).encode())
        tracemalloc.start()
        report = import_file(file, Context(patient.pk, UTC), actor=None, dry_run=True)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert report.imported.total() == rows
        return most

    few, many = peak(150), peak(1500)
    assert many - few < 1350 * 150  # A reading that was held on to would take twice as many bytes.
