from collections import defaultdict
from collections.abc import Collection

from django.db.models import Q

from classification.kinds import Kind
from classification.models import TABLES
from classification.rules import Band, RangeSet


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
