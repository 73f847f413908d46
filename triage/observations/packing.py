"""Readings, episodes and clocks as JSON, for the columns that hold them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import orjson

from classification.kinds import Kind, Measurement, Unit
from classification.rules import Classification
from triage.decisions.clocks import Clock, Hold, Paged, Watch, Watches
from triage.decisions.episodes import Course, Episode, Track
from triage.decisions.limits import Direction, Measure, Severity
from triage.decisions.readings import Position, Reading
from triage.observations.models import class_values, classification_from
from vitara.notifications.urgency import Urgency

Span = tuple[datetime, datetime]
# The fields of a `Reading` after its id and its time.
Rest = tuple[Measurement, str, Classification | None, Decimal | None]
WATCH_TIMES = ["listed_at", "failed_at", "wake_at"]
_time = datetime.fromisoformat


def pack_readings(readings: Iterable[Reading]) -> list[tuple[int, str, str]]:
    """Each as its id, its time and the rest.

    Readings repeat a few thousand of those, so both ways are cached.
    """
    return [
        (
            each.id,
            each.observed_at.isoformat(),
            _pack_rest(each.measurement, each.source, each.classification, each.daily_gain),
        )
        for each in readings
    ]


def unpack_readings(kind: str, packed: Sequence[Sequence[Any]]) -> list[Reading]:
    if packed and len(packed[0]) > 3:
        return [_reading_in_first_form(kind, *each) for each in packed]
    readings = []
    for pk, moment, rest in packed:
        measurement, source, found, gain = _unpack_rest(kind, rest)
        readings.append(Reading(pk, _time(moment), measurement, source, found, gain))
    return readings


@lru_cache(maxsize=20_000)
def _pack_rest(measured: Measurement, source: str, found: Classification | None, gain: Decimal | None) -> str:
    numbers = ("" if each is None else str(each) for each in (measured.value, measured.diastolic, gain))
    return "|".join([source, measured.unit, *numbers, orjson.dumps(found and class_values(found)).decode()])


@lru_cache(maxsize=20_000)
def _unpack_rest(kind: str, rest: str) -> Rest:
    source, unit, value, diastolic, gain, found = rest.split("|", 5)
    return _rest(kind, source, unit, value, diastolic, gain, orjson.loads(found))


def _reading_in_first_form(kind: str, pk: int, timestamp: int, *rest: Any) -> Reading:
    """As an earlier release stored it. It stays so until its vital next changes."""
    return Reading(pk, datetime.fromtimestamp(timestamp, UTC), *_rest(kind, *rest))


def _rest(
    kind: str,
    source: str,
    unit: str,
    value: str,
    diastolic: str | None,
    gain: str | None,
    found: list[Any] | None,
) -> Rest:
    return (
        Measurement(Kind(kind), Decimal(value), Unit(unit), Decimal(diastolic) if diastolic else None),
        source,
        classification_from(*found) if found else None,
        Decimal(gain) if gain else None,
    )


def pack_episode(episode: Episode) -> dict[str, Any]:
    return {
        "first": _pack_position(episode.first),
        "last": _pack_position(episode.last),
        "severity": episode.severity,
        "worst": {measure: str(number) for measure, number in episode.worst.items()},
    }


def unpack_episode(packed: Mapping[str, Any]) -> Episode:
    worst = {Measure(measure): Decimal(number) for measure, number in packed["worst"].items()}
    return Episode(_position(packed["first"]), _position(packed["last"]), Severity(packed["severity"]), worst)


def pack_courses(courses: Mapping[Kind, Course]) -> dict[str, Any]:
    return {
        kind: {
            "tracks": {
                direction: [pack_episode(track.episode), track.is_over, _pack_span(track.recovery)]
                for direction, track in course.tracks.items()
            },
            "device_run": _pack_span(course.device_run),
            "sensor_runs": {direction: _pack_span(run) for direction, run in course.sensor_runs.items()},
        }
        for kind, course in courses.items()
    }


def unpack_courses(packed: Mapping[str, Any]) -> dict[Kind, Course]:
    return {
        Kind(kind): Course(
            {
                Direction(direction): Track(unpack_episode(episode), is_over, recovery and _span(recovery))
                for direction, (episode, is_over, recovery) in course["tracks"].items()
            },
            course["device_run"] and _span(course["device_run"]),
            {Direction(direction): _span(run) for direction, run in course["sensor_runs"].items()},
        )
        for kind, course in packed.items()
    }


def pack_watches(watches: Watches) -> dict[str, Any]:
    return {f"{kind} {direction}": _pack_watch(watch) for (kind, direction), watch in watches.items()}


def unpack_watches(packed: Mapping[str, Any]) -> Watches:
    return {(Kind(key.split()[0]), Direction(key.split()[1])): _watch(watch) for key, watch in packed.items()}


def _pack_watch(watch: Watch) -> dict[str, Any]:
    paged, hold = watch.paged, watch.hold
    return {
        "clocks": {
            name: [_text(each.since), _text(each.last), each.readings, _text(each.back_since)]
            for name, each in watch.clocks.items()
        },
        "paged": paged and [_text(paged.at), paged.priority, pack_episode(paged.known)],
        "hold": hold and [_text(hold.at), hold.by, hold.known and pack_episode(hold.known)],
        "is_with_clinic": watch.is_with_clinic,
        **{name: _text(getattr(watch, name)) for name in WATCH_TIMES},
    }


def _watch(packed: Mapping[str, Any]) -> Watch:
    paged, hold = packed["paged"], packed["hold"]
    return Watch(
        clocks={
            name: Clock(_time(since), _time(last), readings, back_since and _time(back_since))
            for name, (since, last, readings, back_since) in packed["clocks"].items()
        },
        paged=paged and Paged(_time(paged[0]), Urgency(paged[1]), unpack_episode(paged[2])),
        hold=hold and Hold(_time(hold[0]), hold[1], hold[2] and unpack_episode(hold[2])),
        is_with_clinic=packed["is_with_clinic"],
        **{name: packed[name] and _time(packed[name]) for name in WATCH_TIMES},
    )


def _text(moment: datetime | None) -> str | None:
    return moment.isoformat() if moment else None


def _pack_position(position: Position) -> list[int]:
    return [int(position[0].timestamp()), position[1]]


def _position(packed: list[int]) -> Position:
    return datetime.fromtimestamp(packed[0], UTC), packed[1]


def _pack_span(span: Span | None) -> list[int] | None:
    return [int(moment.timestamp()) for moment in span] if span else None


def _span(packed: list[int]) -> Span:
    return datetime.fromtimestamp(packed[0], UTC), datetime.fromtimestamp(packed[1], UTC)
