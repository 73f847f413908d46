from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, NamedTuple

from django.db import connection
from django.db.models.expressions import RawSQL

from classification.kinds import Kind
from triage.observations.models import Observation, ObservationQuerySet
from triage.observations.rules import Reading
from vitara.queries import as_json, compiled_once

IS_POSTGRESQL = connection.vendor == "postgresql"

# One vital of one patient.
Series = tuple[int, Kind]


class Window(NamedTuple):
    patient_id: int
    kind: str
    start: datetime
    end: datetime


def within(windows: Collection[Window]) -> ObservationQuerySet:
    """The readings inside any of these windows, ends included, voided ones too."""
    if not windows:
        return Observation.objects.none()
    rows = [
        (window.patient_id, window.kind, _as_stored(window.start), _as_stored(window.end))
        for window in windows
    ]
    return _joined_to(
        rows,
        "o.patient_id = {} AND o.kind = {} AND o.observed_at BETWEEN {} AND {}",
        "bigint text timestamptz timestamptz",
    )


def with_client_ids(keys: Collection[tuple[int, str]]) -> ObservationQuerySet:
    # The last clause, spelled as in the partial index, lets SQLite use it.
    return _joined_to(
        keys, "o.patient_id = {} AND o.client_id = {} AND NOT (o.client_id = '')", "bigint text"
    )


def possible_twins(rows: Collection[Observation]) -> list[Observation]:
    """The stored readings that share a second or a client id with one of these."""
    found = [
        *_in_the_same_second({(row.patient_id, row.kind, _as_stored(row.observed_at)) for row in rows}),
        *_with_the_same_client_id({(row.patient_id, row.client_id) for row in rows if row.client_id}),
    ]
    names = [field.attname for field in Observation._meta.concrete_fields]
    return [Observation.from_db(connection.alias, names, values) for values in found]


_with_the_same_client_id = compiled_once(with_client_ids)


@compiled_once
def _in_the_same_second(keys: Collection[tuple[int, str, Any]]) -> ObservationQuerySet:
    return _joined_to(
        keys, "o.patient_id = {} AND o.kind = {} AND o.observed_at = {}", "bigint text timestamptz"
    )


def timelines(windows: Collection[Window]) -> dict[Series, list[Reading]]:
    """The standing readings inside these windows, oldest first."""
    found = defaultdict(list)
    for observation in within(windows).standing().order_by("observed_at", "id"):
        found[observation.patient_id, Kind(observation.kind)].append(observation.reading)
    return found


def _as_stored(moment: datetime) -> Any:
    return (
        moment if moment.tzinfo is UTC and IS_POSTGRESQL else connection.ops.adapt_datetimefield_value(moment)
    )


def _joined_to(rows: Collection[tuple[Any, ...]], condition: str, types: str) -> ObservationQuerySet:
    """A join to a list of values is one index probe per row; the ORM's thousands of ORs are not."""
    if IS_POSTGRESQL:
        source = "jsonb_array_elements(%s::jsonb)"
        columns = [f"(v.value ->> {index})::{name}" for index, name in enumerate(types.split())]
    else:
        source = "json_each(%s)"
        columns = [f"json_extract(v.value, '$[{index}]')" for index in range(len(types.split()))]
    # OFFSET keeps PostgreSQL from scanning the table instead, as CROSS JOIN does for SQLite.
    table, where = f"{Observation._meta.db_table} o", condition.format(*columns)
    join = (
        f"LATERAL (SELECT o.id FROM {table} WHERE {where} OFFSET 0) o"
        if IS_POSTGRESQL
        else f"{table} WHERE {where}"
    )
    ids = RawSQL(f"SELECT o.id FROM {source} v CROSS JOIN {join}", [as_json(list(rows))])
    return Observation.objects.filter(pk__in=ids).order_by()
