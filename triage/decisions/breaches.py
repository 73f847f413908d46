"""Which readings are out of range, and which of those are live."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from classification.kinds import Measurement, Quantity, convert
from classification.rules import LOW_CATEGORIES, NEUTRAL_CATEGORIES, UNCLASSIFIED, Classification
from triage.decisions.limits import Direction, Limits, Measure, Severity, quantities
from triage.decisions.readings import Reading, Source

ALWAYS_PAGED = timedelta(hours=1)
LONGEST_PAGED = timedelta(hours=24)
LONGEST_ALERTED = timedelta(days=7)

SEVERITY_OF_CLASS = {4: Severity.WARNING, 5: Severity.CRITICAL}

Numbers = dict[Measure, Quantity]


class Cause(NamedTuple):
    """A number that is out of range."""

    measure: Measure
    severity: Severity
    # The limit that it passed, or None if its class says so.
    limit: Quantity | None


@dataclass(slots=True, unsafe_hash=True)
class Breach:
    """Not frozen only because that makes each one slow to build."""

    reading: Reading
    direction: Direction
    severity: Severity
    # The numbers that are out of range, the worst first.
    measures: tuple[Measure, ...]
    # The limit that the first of them passed. None when the reading's class is the cause.
    limit: Quantity | None

    @property
    def must_persist(self) -> bool:
        """A sensor's noise and brief swings would page all day."""
        return self.reading.source == Source.CGM and self.severity == Severity.WARNING


def find_breaches(reading: Reading, limits: Limits) -> list[Breach]:
    """At most one in each direction (200/55 has both). Of limit and class, the worse wins."""
    found = _judge(reading.measurement, reading.classification, reading.daily_gain, limits)
    return [Breach(reading, *facts) for facts in found] if found else []


def breach_towards(direction: str, reading: Reading, limits: Limits) -> Breach | None:
    for facts in _judge(reading.measurement, reading.classification, reading.daily_gain, limits):
        if facts[0] == direction:
            return Breach(reading, *facts)
    return None


def worst_breach(readings: Iterable[Reading], limits: Limits) -> Breach | None:
    breaches = (breach for reading in readings for breach in find_breaches(reading, limits))
    return max(breaches, key=lambda breach: breach.severity.rank, default=None)


def raises_alert(reading: Reading, now: datetime) -> bool:
    return now - reading.observed_at <= LONGEST_ALERTED


def is_live(reading: Reading, *, is_newest: bool, now: datetime) -> bool:
    """One that is not is late data, which raises its alert but wakes nobody."""
    return now - reading.observed_at < (LONGEST_PAGED if is_newest else ALWAYS_PAGED)


def signed_values(reading: Reading, direction: Direction) -> dict[Measure, Decimal]:
    """A reading's numbers in their usual units, signed so that larger is worse."""
    return dict(_badness(reading.measurement, reading.daily_gain, direction))


@lru_cache(maxsize=20_000)
def _badness(measurement: Measurement, gain: Decimal | None, direction: Direction) -> dict[Measure, Decimal]:
    return {
        measure: direction.sign * convert(quantity.shown_in(quantity.unit), quantity.unit, measure.usual_unit)
        for measure, quantity in quantities(_any_reading(measurement, None, gain)).items()
    }


@lru_cache(maxsize=20_000)
def _judge(
    measurement: Measurement, found: Classification | None, gain: Decimal | None, limits: Limits
) -> list[tuple[Direction, Severity, tuple[Measure, ...], Quantity | None]]:
    """Remembered, since readings repeat a few thousand values and the exact arithmetic is slow."""
    numbers = quantities(_any_reading(measurement, found, gain))
    causes = {
        direction: _by_limit(numbers, limits, direction) for direction in (Direction.LOW, Direction.HIGH)
    }
    if found and found.severity in SEVERITY_OF_CLASS:
        direction = _class_direction(found, numbers, limits)
        causes[direction] += _by_class(found, numbers, limits, direction)
    judged = []
    for direction, found_causes in causes.items():
        if found_causes:
            worst_first = sorted(found_causes, key=lambda cause: -cause.severity.rank)
            measures = tuple(dict.fromkeys(cause.measure for cause in worst_first))
            judged.append((direction, worst_first[0].severity, measures, worst_first[0].limit))
    return judged


def _any_reading(measurement: Measurement, found: Classification | None, gain: Decimal | None) -> Reading:
    return Reading(0, datetime.min.replace(tzinfo=UTC), measurement, Source.DEVICE, found, gain)


def _by_limit(numbers: Numbers, limits: Limits, direction: Direction) -> list[Cause]:
    return [
        Cause(measure, *passed)
        for measure, quantity in numbers.items()
        if (passed := limits.side(measure, direction).breached_by(quantity))
    ]


def _by_class(found: Classification, numbers: Numbers, limits: Limits, direction: Direction) -> list[Cause]:
    # A value that no table knows is reported whatever the limits are.
    overruled = [
        measure
        for measure in numbers
        if found.category != UNCLASSIFIED.category
        and limits.decides_alone(measure, direction, over_own_set=found.from_own_set)
    ]
    if found.by_axis is None:
        severities = [] if overruled else [found.severity] * len(numbers)
    else:
        severities = list(found.by_axis)
    return [
        Cause(measure, SEVERITY_OF_CLASS[severity], None)
        for measure, severity in zip(numbers, severities, strict=False)
        if severity in SEVERITY_OF_CLASS and measure not in overruled
    ]


def _class_direction(found: Classification, numbers: Numbers, limits: Limits) -> Direction:
    if found.category not in NEUTRAL_CATEGORIES:
        return Direction.LOW if found.category in LOW_CATEGORIES else Direction.HIGH
    # The category does not say, so go by the nearer warning limit.
    measure, quantity = next(iter(numbers.items()))
    low, high = (limits.side(measure, direction).warning for direction in Direction)
    if low and high and 2 * quantity.value < low.shown_in(quantity.unit) + high.shown_in(quantity.unit):
        return Direction.LOW
    return Direction.HIGH
