"""A patient's readings as CSV, a workbook or a FHIR Bundle. Vitara imports each of them back."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from django.utils import timezone
from openpyxl import Workbook

from classification.kinds import plain
from triage.fhir import resources
from triage.observations.models import Observation
from vitara.people.models import Patient
from vitara.web.spreadsheets import Sheet

# Never translated: programs read them.
WIDTHS = {"kind": 17, "value": 9, "systolic": 9, "diastolic": 9, "unit": 9, "source": 9, "class": 24}
ROWS_PER_CHUNK = 500
ROWS_PER_SHEET = 1_000_000
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(patient: Patient, rows: Iterator[Observation]) -> Iterator[str]:
    zone = patient.zone
    yield _csv_lines([["observed_at", *WIDTHS]])
    for chunk in _chunks(rows):
        yield _csv_lines([row.observed_at.astimezone(zone).isoformat(), *_cells(row)] for row in chunk)


def as_workbook(patient: Patient, rows: Iterator[Observation]) -> Workbook:
    """Times are the patient's own. A spreadsheet's times have no zone, so the offset has a column."""
    workbook, zone = Workbook(write_only=True), patient.zone
    widths = {"observed_at": 20, "utc_offset": 11, **WIDTHS}
    sheet = Sheet(workbook, "Readings", widths)
    for count, row in enumerate(rows):
        if count and count % ROWS_PER_SHEET == 0:
            sheet = Sheet(workbook, f"Readings {count // ROWS_PER_SHEET + 1}", widths)
        local = row.observed_at.astimezone(zone)
        sheet.add([local.replace(tzinfo=None), local.isoformat()[-6:], *_cells(row)])
    return workbook


def as_bundle(patient: Patient, rows: Iterator[Observation], base: str) -> Iterator[str]:
    first = resources.entry(resources.patient_resource(patient), base)
    opening = json.dumps(resources.bundle("collection", [first], timestamp=timezone.now().isoformat()))
    yield opening.removesuffix("]}")
    for chunk in _chunks(rows):
        entries = (resources.entry(resources.observation_resource(row), base) for row in chunk)
        yield "".join(f",\n{json.dumps(entry)}" for entry in entries)
    yield "]}\n"


def _cells(row: Observation) -> list[Any]:
    number = row.off_scale if row.value is None else plain(row.value)
    values = [number, None, None] if row.diastolic is None else [None, number, plain(row.diastolic)]
    return [row.kind, *values, row.unit, row.source, row.label or None]


def _csv_lines(rows: Iterable[list[Any]]) -> str:
    text = io.StringIO()
    # A class is named by a user, and a spreadsheet would run it if it began like a formula.
    csv.writer(text).writerows(
        [f"'{cell}" if str(cell).startswith(FORMULA_STARTS) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def _chunks(rows: Iterator[Observation]) -> Iterator[list[Observation]]:
    while chunk := list(islice(rows, ROWS_PER_CHUNK)):
        yield chunk
