"""Sorting by encrypted columns.

Each patient holds a number for their place among all names, and one among all MRNs. A new patient's
place is found by bisection, which decrypts a few rows instead of all of them.
"""

from collections.abc import Sequence

from vitara.people.models import Patient
from vitara.people.search_terms import sort_key

SORTED_BY = {"name_order": ("last_name", "first_name"), "mrn_order": ("mrn",)}
SPACING = 2**36


def assign_places(patient: Patient) -> None:
    """Call with other writers of patients locked out."""
    for column, fields in SORTED_BY.items():
        key = sort_key(*(getattr(patient, field) for field in fields))
        place = _free_place(patient, column, fields, key)
        while place is None:
            _spread_out(column)
            place = _free_place(patient, column, fields, key)
        setattr(patient, column, place)


def _free_place(patient: Patient, column: str, fields: Sequence[str], key: list[str]) -> int | None:
    rows = Patient.objects.exclude(pk=patient.pk).order_by(column).values_list(column, *fields)
    first, last = rows.first(), rows.last()
    if first is None or last is None:
        return 0
    if key >= sort_key(*last[1:]):
        return int(last[0]) + SPACING
    if key < sort_key(*first[1:]):
        return int(first[0]) - SPACING

    before, after = int(first[0]), int(last[0])
    while True:
        middle = (before + after) // 2
        between = rows.filter(**{f"{column}__gt": before, f"{column}__lt": after})
        row = between.filter(**{f"{column}__gte": middle}).first() or between.last()
        if row is None:
            return middle if middle > before else None
        if key < sort_key(*row[1:]):
            after = row[0]
        else:
            before = row[0]


def _spread_out(column: str) -> None:
    # Locked in id order, like every other writer.
    patients = list(Patient.objects.locked().only(column))
    patients.sort(key=lambda patient: getattr(patient, column))
    for place, patient in enumerate(patients):
        setattr(patient, column, place * SPACING)
    Patient.objects.bulk_update(patients, [column], batch_size=500)
