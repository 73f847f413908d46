"""The data behind a vital's charts. static/js/charts.js draws it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from classification.kinds import Kind, Quantity, Unit, plain
from triage.limits.rules import Bound, Limits, Measure
from triage.observations.rules import Reading
from vitara.people.models import Patient

BUCKETS = 600
# The ends of a sensor's scale, where LOW and HIGH are drawn.
OFF_SCALE_AT = {"LOW": Quantity(Decimal(40), Unit.MG_DL), "HIGH": Quantity(Decimal(400), Unit.MG_DL)}


class Point(NamedTuple):
    at: float
    value: Decimal
    # LOW or HIGH, for a reading that was off the scale.
    word: str = ""


def charts(
    patient: Patient, newest: Reading, limits: Limits, *, days: int, now: datetime
) -> Iterator[dict[str, Any]]:
    """The last `days`, or, when the vital has no reading in them, the last `days` in which it had.

    Blood pressure gets two charts: on one, the diastolic's limits would run through a normal systolic.
    """
    kind, span = newest.kind, timedelta(days=days)
    is_past = newest.observed_at < now - span
    end = newest.observed_at if is_past else max(now, newest.observed_at)
    unit = Unit(patient.glucose_unit) if kind == Kind.GLUCOSE else newest.measurement.unit
    rows = patient.observations.standing().filter(kind=kind, observed_at__range=(end - span, end))

    for measure in (measure for measure in Measure if measure.kind == kind):
        column = "diastolic" if measure == Measure.DIASTOLIC else "value"
        points = [
            Point(at.timestamp(), _drawn_as(value, word, Unit(entered_in)).shown_in(unit), word)
            for at, value, word, entered_in in rows.order_by("observed_at", "id").values_list(
                "observed_at", column, "off_scale", "unit"
            )
        ]
        shown = thinned(points, span / BUCKETS) if len(points) > 2 * BUCKETS else points
        # A weight's limit is on its gain, which is no line on this chart.
        label, bounds = (kind.label, []) if kind == Kind.WEIGHT else (measure.label, list(Bound))
        yield {
            "kind": kind,
            "label": label,
            "unit": unit.label,
            "start": (end - span).timestamp(),
            "end": end.timestamp(),
            "is_past": is_past,
            "count": len(points),
            "times": [point.at for point in shown],
            "values": [plain(point.value) for point in shown],
            "words": {index: point.word for index, point in enumerate(shown) if point.word},
            "limits": [
                {"value": plain(limit.shown_in(unit)), "critical": bound.startswith("critical")}
                for bound in bounds
                if (limit := limits.effective.get((measure, bound)))
            ],
        }


def thinned(points: Sequence[Point], width: timedelta) -> list[Point]:
    """Each stretch's lowest and highest point. An average would hide exactly the readings that matter."""
    kept = []
    for _bucket, group in groupby(points, key=lambda point: point.at // width.total_seconds()):
        by_value = sorted(group, key=lambda point: point.value)
        kept += sorted({by_value[0], by_value[-1]})
    return kept


def _drawn_as(value: Decimal | None, word: str, unit: Unit) -> Quantity:
    return OFF_SCALE_AT[word] if value is None else Quantity(value, unit)
