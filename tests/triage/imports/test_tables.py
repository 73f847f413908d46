"""Tables as people and other makers write them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from tests.factories import PatientFactory
from triage.imports.tables.columns import understand
from triage.imports.times import parse_time, parse_zone, second_of

DIARY = ["2026-01-20 08:05 128/82 mmHg", "2026-01-20 08:05 66 /min", "2026-01-20 08:05 71.4 kg"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,Systolic,Diastolic,Pulse,Weight (kg)\n2026-01-20,08:05,128,82,66,71.4\n",
        "Datum;Zeit;Systole;Diastole;Puls;Körpergewicht [kg]\n20.01.2026;08:05 Uhr;128;82;66;71,4\n",
        "Date\tHeure\tTension\tPouls\tPoids (kg)\nmar. 20 janv. 2026\t8h05\t128/82\t66\t71,4\n",
        'Día,Hora,SIS,DIA,Pulso,Peso kg\n20 de enero de 2026,8:05 a. m.,128,82,66,"71,4"\n',
        "Data;Ora;Massima;Minima;Battiti;Peso (kg)\n20-gen-26;08.05;128;82;66;71,4\n",
        "Datum|Tijd|Bovendruk|Onderdruk|Hartslag|Gewicht (kg)\n20-1-2026|8:05|128|82|66|71,4\n",
        "Data;Godzina;Skurczowe;Rozkurczowe;Tętno;Waga (kg)\n20 stycznia 2026;08:05;128;82;66;71,4\n",
        "Päivämäärä;Aika;Yläpaine;Alapaine;Syke;Paino (kg)\n20.1.2026;8.05;128;82;66;71,4\n",
        "Datum;RR;HF;Gewicht\n20.01.2026 08:05;128 / 82 mmHg;66 bpm;71,4 kg\n",
        "sep=;\nDiary, January\n\n;;\nTimestamp;BP;HR;Weight;Unit;;\n\n1768896300;128/82;66;71.4;kg\n;;;\n",
        "measuredAt,systolicBp,diastolicBp,heartRate,bodyWeightKg\n2026-01-20T09:05:00+01:00,128,82,66,71.4",
        "Date,Time Zone,SYS/DIA,Pulse,Weight(kg)\n2026/01/20 3:05,America/New_York,128/82,66,71.4\n",
        "Date,Time,BP,Pulse,Weight\n,,mmHg,1/min,kg\n01/20/2026 00:00,8:05:00,128/82,66,71.4\n",
        "Time,Weight (kg),Weight (lb),BP,Pulse\n2026-01-20 08:05,71.4,157.4,128/82,66\n",
        'Time,Note,BP,Pulse,Weight (kg)\n2026-01-20 08:05,"tired,\nand cold",128/82,66,71.4\n',
        'Time,BP,Pulse,Weight (kg),Note\n2026-01-20 08:05,128/82,,,"oops\n2026-01-20 08:05,,66,71.4,5"\n',
        '"Time,BP,Pulse,Weight (kg)"\n"2026-01-20 08:05,128/82,66,""71,4"""\n',
        "When,Type,Value,Unit\n2026-01-20 08:05,Systolic,128,mmHg\n2026-01-20 08:05,Heart rate,66,bpm\n"
        "2026-01-20 08:05,Steps,900,\n2026-01-20 08:05,29463-7,71.4,kg\n2026-01-20 08:05,Diastolic,82,mmHg\n",
        "Time,BP,Pulse\n2026-01-20 08:05,128/82,66\n\nWalks\nTime,Steps,Minutes\n2026-01-20 09:00,900,45\n"
        "Weights\nTime,Weight (g)\n2026-01-20 08:05,71400\n",
        "Date,Time,BP,Pulse,Weight (kg),Mood\n2026-01-20,08:05,128/82,66,71.4,Average\n"
        "2026-01-20,Ø,130/80,70,70,\nWeekly average,,130/80,70,70,\n2026-01-21,,-,n/a,,\n",
        "Time of measurement,Kind,Value,Unit of measure\n2026-01-20 08:05,Blood pressure,128/82,mmHg\n"
        "2026-01-20 08:05,HKQuantityTypeIdentifierHeartRate,66,count/min\n2026-01-20 08:05,Weight,71.4,kg\n",
        "Pulse diary,by date\nTime,BP,Pulse,Weight (kg)\n2026-01-20 08:05,128/82,,\nno date,forgot pulse\n"
        "2026-01-20 08:05,,66,71.4\n",
    ],
    ids=range(22),
)
def test_one_diary_however_it_is_written(run, stored, content):
    run(content)
    assert stored() == DIARY


def test_a_german_clarity_export(run, stored):
    export = (
        "Index;Zeitstempel (JJJJ-MM-TTThh:mm:ss);Ereignistyp;Ereignisuntertyp;Glukosewert (mmol/l);"
        "Glukose-Änderungsrate (mmol/l/min)\n1;;Warnung;Niedrig;3,9;\n2;2026-01-20T08:00:00;EGW;;5,8;0,6\n"
        "3;2026-01-20T08:05:00;EGW;;Niedrig;\n4;2026-01-20T08:06:00;Kalibrierung;;6,1;\n"
    )
    report = run(export.encode("cp1252"))
    assert report["format"] == "dexcom"
    assert stored("source") == ["2026-01-20 08:00 5.8 mmol/L cgm", "2026-01-20 08:05 LOW cgm"]


def test_a_pump_export_with_a_table_for_each_device(run, stored):
    header = "Index;Date;Time;BG Reading (mg/dL);BWZ BG Input (mg/dL);Sensor Glucose (mg/dL);ISIG Value\n"
    run(
        "Last Name;First Name;Start Date;End Date\nLinnet;Maud;20.01.26 00:00:00;21.01.26 00:00:00\n"
        f"-------;MiniMed;Pump\n{header}0;2026/01/20;08:00:00;131;;;\n1;2026/01/20;08:01:00;;131;;\n"
        f"-------;MiniMed;Sensor\n{header}2,00000;2026/01/20;08:03:00;;;128;31,2\n"
    )
    assert stored("source") == ["2026-01-20 08:00 131 mg/dL device", "2026-01-20 08:03 128 mg/dL cgm"]


@pytest.mark.parametrize(
    "header",
    [
        "Gerät,Seriennummer,Gerätezeitstempel,Aufzeichnungstyp,Glukosewert-Verlauf mg/dL,Glukose-Scan mg/dL",
        "Appareil,Numéro de série,Horodatage de l'appareil,Type d'enregistrement,"
        "Historique de la glycémie mg/dL,Numérisation de la glycémie mg/dL",
        "ID,Serie,Tijd,Recordtype,Historie glucose (mg/dL),Scan glucose (mg/dL)",
        "Συσκευή,Αριθμός,Χρόνος,Τύπος,Ιστορικό mg/dL,Σάρωση mg/dL,,,,,,,,,Ταινία mg/dL,Κετόνη mmol/L",
    ],
    ids=["German", "French", "Dutch", "by position"],
)
def test_libreview_in_other_languages(run, stored, header):
    report = run(f"{header}\nLibre,A1,20-01-2026 08:00,0,104,\nLibre,A1,20-01-2026 08:07,1,,111\n")
    assert report["format"] == "libreview"
    assert stored("source") == ["2026-01-20 08:00 104 mg/dL cgm", "2026-01-20 08:07 111 mg/dL cgm"]


@pytest.mark.parametrize(
    "heading",
    [
        "Fat mass (kg)", "Lean body mass", "Target weight (kg)", "Zielgewicht", "Weight change",
        "Body Mass Index", "Room temperature (°C)", "Raumtemperatur", "Température ambiante",
        "Skin temperature", "Weather Temp (°C)",
        "Pulse pressure", "Mean arterial pressure", "Heart rate variability", "Heart rate (max)",
        "Average heart rate", "Irregular heartbeat detected", "Pulse wave velocity", "Oxygen flow (L/min)",
        "Glucose Rate of Change (mg/dL/min)", "BWZ Target High BG (mg/dL)", "Sensor Calibration BG (mg/dL)",
        "Urine ketones", "BP category", "Date of birth", "Duration (hh:mm:ss)", "Sugar (g)", "Pressure (hPa)",
        "Sleep (hr)", "Temperatura minima", "Frequenza cardiaca massima", "Momento del día", "Insulin units",
    ],
)  # fmt: skip
def test_a_look_alike_column_is_left_out(heading):
    assert understand([heading])[0].meaning == "ignore"


def test_the_plainer_of_two_headings_wins():
    found = understand(["Baby weight", "Weight", "Temperature", "Body temperature", "Created at", "Date"])
    assert [column.meaning for column in found] == [
        "ignore",
        "weight",
        "ignore",
        "temperature",
        "ignore",
        "time",
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "reading"),
    [
        ("Glycémie (g/L)", '"1,05"', "105 mg/dL"),
        ("Glucose mg/dL", "<40", "LOW"),
        ("Glucose mg/dL", "HI", "HIGH"),
        ("Blood sugar", "5.6 mmol/l", "5.6 mmol/L"),
        ("Temp ºF", "99.1", "99.1 °F"),
        ("SpO₂", "97%", "97 %"),
        ("RR", "16", "16 /min"),
        ("Weight kg", "7.14E+01", "71.4 kg"),
        ("Pulse", '"=""66"""', "66 /min"),
    ],
)
def test_values_with_their_units(run, stored, heading, cell, reading):
    run(f"Time,{heading}\n2026-01-20 08:05,{cell}\n")
    assert stored() == [f"2026-01-20 08:05 {reading}"]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2026-01-21,08:00,,80/120,", "systolic: The systolic must be above the diastolic."),
        ("2026-01-21,08:00,,120,", "diastolic: This field is required."),
        ("2026-01-21,08:00,,,118", "Did you mean mg/dL?"),
        ("2026-01-21,08:00,,,<3.9", "Enter a number"),
        ("2026-01-21,08:00,,,5,7", "decimal comma"),
        ("2026-01-21,25:00,,,5.7", "not a date and time"),
        ("2026-01-21,08:00,IST,,5.7", "“IST” is not a time zone"),
        ("2999-01-21,08:00,,,5.7", "in the future"),
    ],
)
def test_a_bad_row_is_skipped_with_its_reason_and_costs_no_other(run, row, reason):
    report = run(f"Date,Time,Zone,BP,Glucose (mmol/L)\n{row}\n2026-01-20,08:00,,,5.5\n")
    [skipped] = report["skipped"]
    assert (report["imported"], skipped["row"], reason in skipped["reason"]) == ({"glucose": 1}, 2, True)


@pytest.mark.parametrize(
    ("content", "question", "options", "readings"),
    [
        (
            "Date,Weight,Temp\n01/02/2026,80,37\n",
            "month first in “01/02/2026”.*for temperature.*for weight.*Use --date-order .* and --unit",
            ["--date-order", "dmy", "--unit", "lb,°C"],
            ["2026-02-01 00:00 37.0 °C", "2026-02-01 00:00 80.0 lb"],
        ),
        (
            "Χρόνος;Σφυγμός\n2026-01-20 08:00;66\n",
            "Which of these columns.*Σφυγμός",
            ["--column", "Σφυγμός=pulse"],
            ["2026-01-20 08:00 66 /min"],
        ),
        ("2026-01-20 08:00,66\n", "Column 2", ["--column", "Column 2=pulse"], ["2026-01-20 08:00 66 /min"]),
        (
            "Time,User,Pulse\n2026-01-20 08:00,1,66\n2026-01-20 09:00,2,80\n",
            "more than one person",
            ["--column", "User=ignore"],
            ["2026-01-20 08:00 66 /min", "2026-01-20 09:00 80 /min"],
        ),
    ],
    ids=["order and units", "unknown headings", "no header", "two users"],
)
def test_what_cannot_be_told_is_asked(run, stored, content, question, options, readings):
    with pytest.raises(CommandError, match=question):
        run(content)
    run(content, *options)
    assert stored() == readings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--unit", "lb"], "weight is in kg"),
        (["--unit", "furlongs"], "not one of the units"),
        (["--date-order", "mdy"], "“20/01/2026” cannot be read in the date order given"),
        (["--column", "Day=time"], "no column “Day”"),
        (["--column", "Date=soon"], "HEADING=MEANING"),
    ],
)
def test_an_option_that_the_file_contradicts_is_refused(run, options, cause):
    with pytest.raises(CommandError, match=cause):
        run("Date,Weight (kg)\n20/01/2026,80\n01/02/2026,81\n", *options)


@pytest.mark.parametrize(
    ("minutes", "options", "source"),
    [(5, [], "cgm"), (15, ["--typed"], "cgm"), (60, [], "device"), (60, ["--typed"], "manual")],
)
def test_glucose_at_a_sensors_pace_is_a_sensors(run, patient, minutes, options, source):
    times = (datetime(2026, 1, 20, tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(30))
    run("time,glucose (mg/dL)\n" + "".join(f"{at},100\n" for at in times), *options)
    assert set(patient.observations.values_list("source", flat=True)) == {source}


@pytest.mark.parametrize(("form", "day"), [("dd/mm/yyyy", "2026-02-01"), ("MM/DD/YY", "2026-01-02")])
def test_a_heading_can_settle_the_date_order(run, stored, form, day):
    run(f"Date ({form}),Pulse\n01/02/2026,66\n")
    assert stored() == [f"{day} 00:00 66 /min"]


def test_a_time_with_no_zone_is_the_patients(run):
    tokyo = PatientFactory(time_zone="Asia/Tokyo")
    run("Time,Pulse\n2026-01-20 08:00,60\n2026-01-21,61\n2026-01-22 08:00Z,62\n", into=tokyo)
    times = [f"{row.observed_at:%d %H:%M}" for row in tokyo.observations.reverse()]
    assert times == ["19 23:00", "20 15:00", "22 08:00"]


@given(
    st.datetimes(datetime(2001, 9, 10), datetime(2033, 1, 1)),  # noqa: DTZ001
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d %b %Y, %H:%M:%S", "%A, %B %d, %Y at %I:%M:%S %p", "%a %b %d %H:%M:%S %Y",
         "%Y/%m/%d %H.%M.%S", "%Y%m%dT%H%M%S", "%a %b %d %Y %H:%M:%S GMT+0000 (UTC)", "%H:%M:%S %d-%b-%y"]
    ),
)  # fmt: skip
def test_a_written_time_reads_back(moment, pattern):
    assert second_of(moment.strftime(pattern), UTC) == int(moment.replace(tzinfo=UTC).timestamp())


@given(st.text("0123456789:-+./ TZaph²٣") | st.text(max_size=20))
def test_no_text_crashes_the_reading_of_a_time(text):
    written, zone = parse_time(text), parse_zone(text, UTC)
    assert written is None or written.has_date or written.clock is not None
    assert zone is None or abs(datetime(2026, 1, 1, tzinfo=zone).utcoffset()) <= timedelta(hours=14)


@pytest.mark.parametrize(
    ("text", "hours"),
    [("GMT+01:00", 1), ("UTC-5", -5), ("+0530", 5.5), ("-0300", -3), ("-300", -5), ("3600", 1), ("CEST", 2)],
)
def test_zones(text, hours):
    assert parse_zone(text, UTC).utcoffset(None) == timedelta(hours=hours)


def test_an_abbreviation_with_several_meanings_counts_when_it_is_the_patients_own():
    assert parse_zone("IST", ZoneInfo("Asia/Kolkata")) == ZoneInfo("Asia/Kolkata")
