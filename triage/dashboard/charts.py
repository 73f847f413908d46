"""The data behind one vital's chart. static/js/charts.js draws it."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from classification.kinds import HIGH, LOW, Kind, Measurement, Quantity, Unit, plain
from triage.limits.rules import Bound, Limits, Measure
from triage.observations.rules import Reading
from vitara.people.models import Patient

BUCKETS = 600
# The ends of a sensor's scale, where LOW and HIGH are drawn.
OFF_SCALE_AT = {LOW: Quantity(Decimal(40), Unit.MG_DL), HIGH: Quantity(Decimal(400), Unit.MG_DL)}


class Point(NamedTuple):
    at: datetime
    measurement: Measurement


def chart(patient: Patient, newest: Reading, limits: Limits, *, days: int, now: datetime) -> dict[str, Any]:
    """The last `days`. When the vital has no reading in them, the last `days` in which it had."""
    kind, span = newest.kind, timedelta(days=days)
    is_past = newest.observed_at < now - span
    end = newest.observed_at if is_past else max(now, newest.observed_at)
    unit = Unit(patient.glucose_unit) if kind == Kind.GLUCOSE else newest.measurement.unit
    rows = patient.observations.standing().filter(kind=kind, observed_at__range=(end - span, end))
    columns = rows.order_by("observed_at", "id").values_list(
        "observed_at", "value", "off_scale", "unit", "diastolic"
    )
    everything = (
        Point(
            at,
            Measurement(kind, (LOW if word == "LOW" else HIGH) if value is None else value, Unit(u), lower),
        )
        for at, value, word, u, lower in columns.iterator()
    )
    count = rows.count()
    points = list(thinned(everything, span / BUCKETS, unit) if count > 2 * BUCKETS else everything)

    # A weight's limit is on its gain, which is no line on this chart.
    measures = [m for m in Measure if m.kind == kind and m != Measure.WEIGHT_CHANGE]
    values = [[plain(_drawn_at(point, unit)) for point in points]]
    if kind == Kind.BLOOD_PRESSURE:
        values.append([plain(point.measurement.diastolic or Decimal(0)) for point in points])
    return {
        "kind": kind,
        "title": f"{kind.label}, {unit.label}",
        "start": (end - span).timestamp(),
        "end": end.timestamp(),
        "is_past": is_past,
        "count": count,
        "times": [point.at.timestamp() for point in points],
        "words": {index: word for index, point in enumerate(points) if (word := point.measurement.off_scale)},
        "series": [
            {"label": label, "values": numbers}
            for label, numbers in zip([m.label for m in measures] or [kind.label], values, strict=True)
        ],
        "limits": [
            {"value": plain(limit.shown_in(unit)), "critical": bound.startswith("critical")}
            for measure in measures
            for bound in Bound
            if (limit := limits.effective.get((measure, bound)))
        ],
    }


def thinned(points: Iterable[Point], width: timedelta, unit: Unit) -> Iterator[Point]:
    """Each stretch's lowest and highest point. An average would hide exactly the readings that matter."""
    for _bucket, group in groupby(points, key=lambda point: point.at.timestamp() // width.total_seconds()):
        stretch = list(group)
        kept = set()
        for numbers in (
            [point.measurement.quantity.shown_in(unit) for point in stretch],
            [point.measurement.diastolic for point in stretch if point.measurement.diastolic is not None],
        ):
            if numbers:
                kept |= {numbers.index(min(numbers)), numbers.index(max(numbers))}
        yield from (stretch[index] for index in sorted(kept))


def _drawn_at(point: Point, unit: Unit) -> Decimal:
    return OFF_SCALE_AT.get(point.measurement.value, point.measurement.quantity).shown_in(unit)
