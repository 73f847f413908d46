import io
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from django.core.management import CommandError

from tests.factories import PatientFactory
from triage.imports.findings import Context
from triage.imports.services import import_file
from vitara.notifications.models import Notification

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


def sensor_file(times, value=100):
    return HEADER + "".join(f"1,{time},EGV,{value}\n" for time in times)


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
        ("Dear nurse,\nsee below\n", "not a format"),
        (b"\x81\x8d\xff", "not a format"),
    ],
)
def test_a_refused_file_says_why_and_stores_nothing(run, patient, content, cause):
    with pytest.raises(CommandError, match=cause):
        run(content)
    assert not patient.observations.exists()


CLARITY = (
    "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Glucose Value (mg/dL),"
    "Transmitter Time (Long Integer),Transmitter ID\n"
)
TWO_ROWS = "1,2026-03-10T11:50:00,EGV,,,118,7200,8X1\n2,2026-03-10T11:55:00,EGV,,,120,7500,8X1\n"


@pytest.mark.parametrize(
    ("whole", "values"),
    [
        (CLARITY + TWO_ROWS, {118, 120}),
        (CLARITY + "".join(f'"{line}"\n'.replace(",", '","') for line in TWO_ROWS.split()), {118, 120}),
        (HEADER + "1,2026-03-10T11:50:00,EGV,118\n2,2026-03-10T11:55:00,EGV,120\n", {118, 120}),
        (HEADER + "1,2026-03-10T11:50:00,EGV,395\n2,2026-03-10T11:55:00,EGV,400\n", {395, 400}),
        (
            HEADER.replace("mg/dL", "mmol/L")
            + "1,2026-03-10T11:50:00,EGV,4.1\n2,2026-03-10T11:55:00,EGV,3.9\n",
            {Decimal("4.1"), Decimal("3.9")},
        ),
    ],
    ids=["clarity", "quoted", "value last", "high", "mmol"],
)
def test_a_file_cut_off_anywhere_in_its_last_line_invents_no_value(patient, clock, whole, values):
    for length in range(whole.rindex("\n", 0, -1) + 1, len(whole) + 1):
        import_file(io.BytesIO(whole[:length].encode()), Context(patient.pk, UTC), actor=None)
    assert set(patient.observations.values_list("value", flat=True)) == values


def test_a_cut_value_is_reported_even_when_it_is_the_only_one(run, clock):
    with pytest.raises(CommandError, match="Row 2: The file seems cut off"):
        run(sensor_file(["2026-03-10T11:55:00"], 12).rstrip())


@pytest.mark.parametrize(("before", "last"), [(101, 98), (60, 45), (60, "Low")])
def test_a_whole_last_value_needs_no_line_end(run, before, last):
    content = HEADER + f"1,2026-01-20T08:00:00,EGV,{before}\n2,2026-01-20T08:05:00,EGV,{last}"
    assert run(content)["imported"] == {"glucose": 2}


def test_the_newest_reading_of_a_long_file_alone_can_page(run, patient, clock):
    """The low is 9 hours old, and the last of the file's first 500 rows."""
    start = datetime(2026, 3, 10, 12, tzinfo=UTC) - timedelta(minutes=1040)
    rows = [f"1,{start + timedelta(minutes=n):%FT%T},EGV,{45 if n == 499 else 100}\n" for n in range(1000)]
    run(HEADER + "".join(rows))
    assert (patient.alerts.get().severity, Notification.objects.count()) == ("critical", 0)
