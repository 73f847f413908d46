from collections import defaultdict
from collections.abc import Collection

from django.db.models import Q, QuerySet

from classification.kinds import Kind
from classification.models import TABLES, RangeRow
from classification.rules import Band, RangeSet
from vitara.people.models import Patient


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
        for kind in TABLES.keys() & kinds:
            for row in TABLES[kind].objects.filter(Q(patient=None) | Q(patient_id__in=patient_ids)):
                self._bands[row.patient_id, kind].append(row.band)

    def for_patient(self, patient_id: int | None, kind: Kind) -> RangeSet:
        personal = self._bands.get((patient_id, kind), ()) if patient_id else ()
        return RangeSet(shared=self._bands.get((None, kind), ()), personal=personal)
