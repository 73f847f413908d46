"""Which readings are breaches, which breaches count, and which of those page someone."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from classification.kinds import Measurement, Quantity, convert
from classification.rules import LOW_CATEGORIES, NEUTRAL_CATEGORIES, UNCLASSIFIED, Classification
from triage.limits.rules import Direction, Limits, Measure, Severity, quantities
from triage.observations.rules import Reading, Source

ALWAYS_PAGED = timedelta(hours=1)
LONGEST_PAGED = timedelta(hours=24)
LONGEST_ALERTED = timedelta(days=7)
# Some sensors report every 15 minutes; one missed report does not end a run.
LONGEST_SENSOR_GAP = timedelta(minutes=31)

DEFAULT_FOLLOW_UP_MINUTES = 120
LONGEST_FOLLOW_UP_MINUTES = 7 * 24 * 60

SEVERITY_OF_CLASS = {4: Severity.WARNING, 5: Severity.CRITICAL}


@dataclass(frozen=True, slots=True)
class Breach:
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
    if _is_in_range(reading.measurement, reading.classification, reading.daily_gain, limits):
        return []
    return _breaches(reading, limits)


@lru_cache(maxsize=20_000)
def _is_in_range(
    measurement: Measurement, found: Classification | None, gain: Decimal | None, limits: Limits
) -> bool:
    """Most readings are, and they repeat a few thousand values."""
    return not _breaches(
        Reading(0, datetime.min.replace(tzinfo=UTC), measurement, Source.DEVICE, found, gain), limits
    )


def _breaches(reading: Reading, limits: Limits) -> list[Breach]:
    breaches = []
    for direction in Direction:
        causes = [_by_limit(reading, limits, direction), _by_class(reading, limits, direction)]
        if found := [cause for cause in causes if cause]:
            breaches.append(max(found, key=lambda breach: breach.severity.rank))
    return breaches


def worst_breach(readings: Iterable[Reading], limits: Limits) -> Breach | None:
    breaches = (breach for reading in readings for breach in find_breaches(reading, limits))
    return max(breaches, key=lambda breach: breach.severity.rank, default=None)


def _by_limit(reading: Reading, limits: Limits, direction: Direction) -> Breach | None:
    passed = {
        measure: found
        for measure, quantity in quantities(reading).items()
        if (found := limits.side(measure, direction).breached_by(quantity))
    }
    if not passed:
        return None
    measures = tuple(sorted(passed, key=lambda measure: -passed[measure][0].rank))
    severity, limit = passed[measures[0]]
    return Breach(reading, direction, severity, measures, limit)


def _by_class(reading: Reading, limits: Limits, direction: Direction) -> Breach | None:
    found = reading.classification
    if not found or found.severity not in SEVERITY_OF_CLASS or _class_direction(reading, limits) != direction:
        return None
    # A clinician's own limit outranks the tables, but a value that no table knows is still reported.
    if limits.has_own(reading.kind, direction) and found.category != UNCLASSIFIED.category:
        return None
    return Breach(reading, direction, SEVERITY_OF_CLASS[found.severity], tuple(quantities(reading)), None)


def _class_direction(reading: Reading, limits: Limits) -> Direction:
    category = reading.classification.category if reading.classification else ""
    if category not in NEUTRAL_CATEGORIES:
        return Direction.LOW if category in LOW_CATEGORIES else Direction.HIGH
    # The category does not say, so go by the nearer warning limit.
    measure, quantity = next(iter(quantities(reading).items()))
    low, high = (limits.side(measure, direction).warning for direction in Direction)
    if low and high and 2 * quantity.value < low.shown_in(quantity.unit) + high.shown_in(quantity.unit):
        return Direction.LOW
    return Direction.HIGH


def raises_alert(reading: Reading, now: datetime) -> bool:
    return now - reading.observed_at <= LONGEST_ALERTED


def pages(reading: Reading, *, is_newest: bool, now: datetime) -> bool:
    """Late data raises its alert, but wakes nobody."""
    return now - reading.observed_at < (LONGEST_PAGED if is_newest else ALWAYS_PAGED)


def sustained(
    timeline: Sequence[Reading], limits: Limits, delays: Mapping[Direction, timedelta]
) -> Iterator[Breach]:
    """Of a sensor's readings in time order, the breaches that have lasted their direction's delay."""
    began: dict[Direction, datetime] = {}
    previous = None
    for reading in timeline:
        if previous and reading.observed_at - previous.observed_at > LONGEST_SENSOR_GAP:
            began = {}
        breaches = find_breaches(reading, limits)
        began = {breach.direction: began.get(breach.direction, reading.observed_at) for breach in breaches}
        for breach in breaches:
            if reading.observed_at - began[breach.direction] >= delays[breach.direction]:
                yield breach
        previous = reading


def badness(reading: Reading, direction: Direction) -> dict[Measure, Decimal]:
    """A reading's numbers in one unit, signed so that larger is worse."""
    return {
        measure: direction.sign * convert(quantity.shown_in(quantity.unit), quantity.unit, measure.usual_unit)
        for measure, quantity in quantities(reading).items()
    }


def is_worse(breach: Breach, *, worst_severity: Severity, extremes: Mapping[str, Decimal]) -> bool:
    """More severe than the episode so far, or as severe and further out than any of its readings."""
    if breach.severity != worst_severity:
        return breach.severity.rank > worst_severity.rank
    numbers = badness(breach.reading, breach.direction)
    return any(numbers[measure] > extremes[measure] for measure in breach.measures)
