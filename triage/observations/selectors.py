from collections import defaultdict
from collections.abc import Collection, Container, Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from classification.kinds import Kind
from triage.decisions.readings import Reading
from triage.decisions.state import KEPT_PER_KIND
from triage.observations import duplicates
from triage.observations.models import READING_COLUMNS, Observation, ObservationQuerySet, reading_from
from vitara.queries import as_json, compiled_once

# Spelled as in the partial index, which lets SQLite use it.
HAS_CLIENT_ID = "NOT (o.client_id = '')"

# One vital of one patient.
Series = tuple[int, Kind]
# As a `Window`, which takes longer to build.
Span = tuple[int, str, datetime, datetime]
SENSOR_STEP = timedelta(minutes=5)


class Window(NamedTuple):
    patient_id: int
    kind: str
    start: datetime
    end: datetime


def within(windows: Collection[Window]) -> ObservationQuerySet:
    """The readings inside any of these windows, ends included, voided ones too.

    It is released, though Vitara itself uses `within_rows`.
    """
    return within_rows(as_rows(windows)) if windows else Observation.objects.none()


def within_rows(rows: Collection[tuple[Any, ...]]) -> ObservationQuerySet:
    return _joined_to(
        rows,
        "o.patient_id = {} AND o.kind = {} AND o.observed_at BETWEEN {} AND {}",
        "bigint text timestamptz timestamptz",
    )


def as_rows(windows: Iterable[Span]) -> set[tuple[Any, ...]]:
    """The windows with their times as the database compares them, for `within_rows`."""
    if connection.vendor == "postgresql":
        return set(map(tuple, windows))
    as_stored = connection.ops.adapt_datetimefield_value
    return {(patient_id, name, as_stored(start), as_stored(end)) for patient_id, name, start, end in windows}


def with_client_ids(keys: Collection[tuple[int, str]]) -> ObservationQuerySet:
    """The readings with these patient ids and client ids."""
    return _joined_to(keys, f"o.patient_id = {{}} AND o.client_id = {{}} AND {HAS_CLIENT_ID}", "bigint text")


def possible_twins(
    rows: Collection[Observation], *, clock_corrected: Container[int] = ()
) -> list[Observation]:
    """The stored readings that one of these could repeat. `clock_corrected` holds places in `rows`."""
    near, by_client_id = [], []
    for place, row in enumerate(rows):
        moment = row.observed_at
        if tolerance := duplicates.time_tolerance(row.source, is_clock_corrected=place in clock_corrected):
            near.append((row.patient_id, row.kind, moment - tolerance, moment + tolerance))
        else:
            near.append((row.patient_id, row.kind, moment, moment))
        if row.client_id:
            spans = duplicates.spans_for_client_id(moment, now=row.received_at)
            by_client_id += [(row.patient_id, row.client_id, *span) for span in spans]
    found = {
        values[0]: values
        for values in [*_near(as_rows(_joined_up(near))), *_by_client_id(as_rows(by_client_id))]
    }
    names = [field.attname for field in Observation._meta.concrete_fields]
    return [Observation.from_db(connection.alias, names, values) for values in found.values()]


def _joined_up(windows: Iterable[Span]) -> list[Span]:
    """A sensor's run of readings is quicker to look up as one window. Other vitals can be much denser."""
    joined: list[Span] = []
    for window in windows:
        patient_id, kind, start, end = window
        if kind == Kind.GLUCOSE and joined:
            last_patient_id, last_kind, last_start, last_end = joined[-1]
            is_next = last_start - SENSOR_STEP <= end and start <= last_end + SENSOR_STEP
            if is_next and (patient_id, kind) == (last_patient_id, last_kind):
                joined[-1] = patient_id, kind, min(start, last_start), max(end, last_end)
                continue
        joined.append(window)
    return joined


_near = compiled_once(within_rows)


@compiled_once
def _by_client_id(rows: Collection[tuple[Any, ...]]) -> ObservationQuerySet:
    return _joined_to(
        rows,
        f"o.patient_id = {{}} AND o.client_id = {{}} AND o.observed_at BETWEEN {{}} AND {{}} "
        f"AND {HAS_CLIENT_ID}",
        "bigint text timestamptz timestamptz",
    )


def timelines(windows: Collection[Window]) -> dict[Series, list[Reading]]:
    """The standing readings inside these windows, oldest first."""
    found = defaultdict(list)
    for patient_id, *values in _timeline_rows(as_rows(windows)):
        reading = reading_from(values)
        found[patient_id, reading.kind].append(reading)
    return found


@compiled_once
def _timeline_rows(rows: Collection[tuple[Any, ...]]) -> QuerySet[Observation, Any]:
    return (
        within_rows(rows).standing().order_by("observed_at", "id").values_list("patient_id", *READING_COLUMNS)
    )


def last_few(series: Series) -> list[Reading]:
    """The latest `KEPT_PER_KIND` readings of this series, however old they are."""
    rows = Observation.objects.standing().filter(patient_id=series[0], kind=series[1])
    return [reading_from(values) for values in rows.values_list(*READING_COLUMNS)[:KEPT_PER_KIND]]


def _joined_to(rows: Collection[tuple[Any, ...]], condition: str, types: str) -> ObservationQuerySet:
    """The readings that meet `condition` for any of `rows`, whose columns have these PostgreSQL `types`.

    Joining to the rows costs one index look-up for each. The ORM would write thousands of ORs instead.
    """
    is_postgresql = connection.vendor == "postgresql"
    if is_postgresql:
        source = "jsonb_array_elements(%s::jsonb)"
        columns = [f"(v.value ->> {index})::{name}" for index, name in enumerate(types.split())]
    else:
        source = "json_each(%s)"
        columns = [f"json_extract(v.value, '$[{index}]')" for index in range(len(types.split()))]
    # OFFSET keeps PostgreSQL from scanning the table instead, as CROSS JOIN does for SQLite.
    table, where = f"{Observation._meta.db_table} o", condition.format(*columns)
    join = (
        f"LATERAL (SELECT o.id FROM {table} WHERE {where} OFFSET 0) o"
        if is_postgresql
        else f"{table} WHERE {where}"
    )
    ids = RawSQL(f"SELECT o.id FROM {source} v CROSS JOIN {join}", [as_json(list(rows))])
    return Observation.objects.filter(pk__in=ids).order_by()
