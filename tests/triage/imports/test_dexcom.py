import io
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from django.core.management import CommandError, call_command
from django.db.models import Max, Min

from tests.factories import PatientFactory
from vitara.notifications.models import Notification

SAMPLES = Path(__file__).parents[4] / "shared" / "samples"
HEADER = "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mg/dL)\n"
EXPORT = HEADER + (
    "1,,FirstName,\n"
    "2,,Alert,55\n"
    "3,2026-01-20T08:00:00,EGV,104\n"
    "4,2026-01-20T08:02:00,Calibration,99\n"
    "5,2026-01-20T08:05:00,EGV,Low\n"
    "6,2026-01-20T08:10:00,EGV,2000\n"
    "7,soon,EGV,100\n"
)


@pytest.fixture
def run(tmp_path, patient):
    def import_readings(content, *options, into=patient):
        file, out = tmp_path / "export.csv", io.StringIO()
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        call_command("import_readings", file, "--patient", into.pk, "--json", *options, stdout=out)
        return json.loads(out.getvalue())

    return import_readings


def sensor_file(times, value=100):
    return HEADER + "".join(f"1,{time},EGV,{value}\n" for time in times)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="The public samples are not beside this checkout.")
@pytest.mark.parametrize("name", ["g6_mgdl_12_columns", "g6_mgdl_low_high", "oneplus_mgdl_quoted_crlf"])
def test_public_exports_give_their_published_figures(run, patient, name):
    file = f"dexcom/clarity_{name}.csv"
    expected = json.loads((SAMPLES / "expected.json").read_text())["files"][file]["vitals"]["glucose"]
    assert run((SAMPLES / file).read_bytes())["imported"] == {"glucose": expected["count_after_dedup"]}
    rows = patient.observations
    found = rows.aggregate(
        min=Min("value"), max=Max("value"), first=Min("observed_at"), last=Max("observed_at")
    )
    found |= {end: found[end].replace(tzinfo=None).isoformat() for end in ("first", "last")}
    found |= {f"{word.lower()}_sentinels": rows.filter(off_scale=word).count() for word in ("LOW", "HIGH")}
    assert found == {key: expected[key] for key in found}


@pytest.mark.parametrize(
    "content",
    [
        EXPORT,
        EXPORT.encode("utf-8-sig"),
        EXPORT.encode("utf-16"),
        EXPORT.encode("utf-16-be"),
        EXPORT.replace("FirstName,", "FirstName,Zoë").encode("cp1252"),
        EXPORT.replace(",", ";").replace("\n", "\r\n"),
        EXPORT.replace(",", "\t").replace("2026-01-20T", "20.01.2026 "),
        EXPORT.replace("2026-01-20T", "20 Jan 2026 "),
        EXPORT.replace("2026-01-20T08:05:00", "46042.33680556"),
        EXPORT.encode("utf-8-sig").replace(b"FirstName,", b"FirstName,\x81"),
    ],
    ids=range(10),
)
def test_however_it_was_saved_the_result_is_the_same(run, patient, content):
    report = run(content)
    assert (report["format"], report["imported"]) == ("dexcom", {"glucose": 2})
    assert [skipped["row"] for skipped in report["skipped"]] == [5, 7, 8]
    assert patient.observations.first().observed_at == datetime(2026, 1, 20, 8, 5, tzinfo=UTC)


def test_mmol_with_a_decimal_comma(run, patient):
    run(sensor_file(["2026-01-20T08:00:00"], '"5,7"').replace("mg/dL", "mmol/L"))
    assert patient.observations.values_list("value", "unit", "source").get() == (
        Decimal("5.7"),
        "mmol/L",
        "cgm",
    )


def test_a_dry_run_stores_nothing_and_a_second_import_adds_nothing(run, patient, clock):
    low = sensor_file(["2026-03-10T11:58:00"], 45)
    assert (run(low, "--dry-run")["imported"], patient.observations.count()) == ({"glucose": 1}, 0)
    run(low)
    again = run(low)
    assert (again["imported"], again["duplicates"], patient.alerts.get().breach_count) == ({}, 1, 1)


def test_old_lows_page_nobody(run, patient, clock):
    run(sensor_file([f"2026-03-{day:02}T08:00:00" for day in range(1, 9)], 45))
    assert (patient.alerts.count(), Notification.objects.count()) == (1, 0)


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_hour_that_london_repeats_is_kept(run, time_machine, step):
    time_machine.move_to(datetime(2026, 12, 1, tzinfo=UTC))
    london = PatientFactory(time_zone="Europe/London")
    instants = [datetime(2026, 10, 24, 23, tzinfo=UTC) + timedelta(minutes=5 * n) for n in range(300)]
    run(
        sensor_file(
            [f"{at.astimezone(ZoneInfo('Europe/London')):%Y-%m-%dT%H:%M:%S}" for at in instants[::step]]
        ),
        into=london,
    )
    assert [row.observed_at for row in london.observations.reverse()] == instants


@pytest.mark.parametrize(
    ("dates", "options", "first"),
    [
        (["01-02-2021", "20-12-2021"], [], "2021-02-01"),
        (["01/02/2021", "01/03/2021", "01/04/2021"], [], "2021-01-02"),
        (["01/02/2021"], ["--date-order", "dmy"], "2021-02-01"),
    ],
)
def test_the_order_of_day_and_month(run, patient, dates, options, first):
    run(sensor_file(f"{date} 8:00 PM" for date in dates), *options)
    assert patient.observations.last().observed_at.isoformat() == f"{first}T20:00:00+00:00"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (sensor_file(["01/02/2021 08:00"]), "date order"),
        (EXPORT.replace(" (mg/dL)", ""), "names no unit"),
        (HEADER, "no usable reading"),
        ("Date,Weight\n", "not a format"),
        (b"\x81\x8d\xff", "not a format"),
    ],
)
def test_a_refused_file_says_why_and_stores_nothing(run, patient, content, cause):
    with pytest.raises(CommandError, match=cause):
        run(content)
    assert not patient.observations.exists()
