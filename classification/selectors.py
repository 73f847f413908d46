from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache, lru_cache, partial
from typing import Any

from django.db.models import Q, QuerySet

from classification.kinds import Kind, Measurement
from classification.models import TABLES, RangeRow
from classification.rules import Band, Classification, RangeSet, classify
from vitara.people.models import Patient
from vitara.queries import InIds, compiled_even_for_none

Classifier = Callable[[Measurement], Classification | None]


def effective(rows: QuerySet[RangeRow], patient: Patient | None) -> QuerySet[RangeRow]:
    """Of these rows, those in the patient's own set, or in the global set when they have none."""
    return rows.filter(patient=patient if has_own_set(rows.model, patient) else None)


def has_own_set(table: type[RangeRow], patient: Patient | None) -> bool:
    return patient is not None and table.objects.filter(patient=patient).exists()


def range_set(kind: Kind, patient_id: int | None) -> RangeSet:
    return RangeBook([patient_id] if patient_id else [], [kind]).for_patient(patient_id, kind)


class RangeBook:
    """The tables for some patients, read with one query per table."""

    def __init__(self, patient_ids: Collection[int], kinds: Collection[Kind]) -> None:
        self._bands: dict[tuple[int | None, Kind], list[Band]] = defaultdict(list)
        self._classifiers: dict[tuple[int | None, Kind], Classifier] = {}
        for kind in TABLES.keys() & kinds:
            for values in _rows_of(kind)(patient_ids):
                patient_id, band = _band(kind, values)
                self._bands[patient_id, kind].append(band)

    def for_patient(self, patient_id: int | None, kind: Kind) -> RangeSet:
        personal = self._bands.get((patient_id, kind), ()) if patient_id else ()
        return RangeSet(shared=self._bands.get((None, kind), ()), personal=personal)

    def classify(self, patient_id: int, measurement: Measurement) -> Classification | None:
        owner = patient_id if (patient_id, measurement.kind) in self._bands else None
        key = owner, measurement.kind
        if key not in self._classifiers:
            ranges = self.for_patient(*key)
            self._classifiers[key] = _classifier(RangeSet(tuple(ranges.shared), tuple(ranges.personal)))
        return self._classifiers[key](measurement)


@lru_cache(maxsize=64)
def _classifier(ranges: RangeSet) -> Classifier:
    """The cache's key is the ranges themselves, so an edited row applies to the very next reading."""
    return lru_cache(maxsize=10_000)(partial(classify, ranges=ranges))


@cache
def _rows_of(kind: Kind) -> Callable[[Collection[int]], list[tuple[Any, ...]]]:
    return compiled_even_for_none(
        lambda ids: TABLES[kind].objects.filter(Q(patient=None) | Q(InIds("patient_id", ids)))
    )


@lru_cache(maxsize=4096)
def _band(kind: Kind, values: tuple[Any, ...]) -> tuple[int | None, Band]:
    table = TABLES[kind]
    row = table.from_db(None, [field.attname for field in table._meta.concrete_fields], values)
    return row.patient_id, row.band
