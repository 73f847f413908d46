from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db import connection
from django.db.models.expressions import RawSQL

from classification.kinds import Kind
from triage.observations.models import Observation, ObservationQuerySet
from triage.observations.rules import Reading

# One vital of one patient.
Series = tuple[int, Kind]


class Window(NamedTuple):
    patient_id: int
    kind: str
    start: datetime
    end: datetime


def within(windows: Collection[Window]) -> ObservationQuerySet:
    """The readings inside any of these windows, ends included, voided ones too."""
    adapt = connection.ops.adapt_datetimefield_value
    return _joined_to(
        [(window.patient_id, str(window.kind), adapt(window.start), adapt(window.end)) for window in windows],
        "o.patient_id = v.column1 AND o.kind = v.column2 AND o.observed_at BETWEEN v.column3 AND v.column4",
    )


def with_client_ids(keys: Collection[tuple[int, str]]) -> ObservationQuerySet:
    # The last clause, spelled as in the partial index, lets SQLite use it.
    return _joined_to(
        list(keys), "o.patient_id = v.column1 AND o.client_id = v.column2 AND NOT (o.client_id = '')"
    )


def timelines(windows: Collection[Window]) -> dict[Series, list[Reading]]:
    """The standing readings inside these windows, oldest first."""
    found = defaultdict(list)
    for observation in within(windows).standing().order_by("observed_at", "id"):
        found[observation.patient_id, Kind(observation.kind)].append(observation.reading)
    return found


def _joined_to(rows: Sequence[tuple[Any, ...]], condition: str) -> ObservationQuerySet:
    """A join to a list of values is one index probe per row; the ORM's thousands of ORs are not."""
    if not rows:
        return Observation.objects.none()
    values = ", ".join([f"({', '.join(['%s'] * len(rows[0]))})"] * len(rows))
    sql = f"SELECT o.id FROM (VALUES {values}) v CROSS JOIN {Observation._meta.db_table} o WHERE {condition}"
    return Observation.objects.filter(pk__in=RawSQL(sql, [value for row in rows for value in row])).order_by()
