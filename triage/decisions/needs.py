"""What a decision must be given beyond the patient's current state. Most need nothing, and so stay quick."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from classification.kinds import Kind
from triage.decisions.breaches import LONGEST_ALERTED, LONGEST_PAGED, find_breaches, raises_alert
from triage.decisions.episodes import LONGEST_SENSOR_GAP, STREAM_GAP, STREAM_LENGTH
from triage.decisions.events import (
    Event,
    ProgrammesChanged,
    ReadingsArrived,
    ReadingsVoided,
    ResultArrived,
    StatusChanged,
    TimePassed,
)
from triage.decisions.policy import LONGEST_SENSOR_DELAY, ONE_SITTING, REPEATS_WITHIN, Policy
from triage.decisions.readings import BY_POSITION, Reading, Source
from triage.decisions.state import PatientState

# A score passes 90, which pages, only with two critical alerts and two warnings.
FEWEST_ALERTS_FOR_A_STAT_SCORE = 4


@dataclass(slots=True)
class Needs:
    # The team, and the policy's waits and margins.
    may_page: bool = False
    # Alerts that were resolved moments ago, which can still keep a stream quiet.
    resolved_alerts: bool = False
    # These vitals' standing readings, and their counted breaches, since these times.
    history: dict[Kind, datetime] = field(default_factory=dict)
    # These vitals' last three standing readings, and every breach of their live alerts.
    in_full: set[Kind] = field(default_factory=set)
    # Every breach of these alerts.
    alert_ids: set[int] = field(default_factory=set)
    # These vitals' last three breaches of 24 hours that are not a sensor's.
    repeats: set[Kind] = field(default_factory=set)
    # The results of the live alerts.
    results: bool = False
    messages_since: datetime | None = None


def needs_of(state: PatientState, events: Sequence[Event], policy: Policy, now: datetime) -> Needs:
    needs = Needs(may_page=len(state.alerts) >= FEWEST_ALERTS_FOR_A_STAT_SCORE or state.has_died)
    for event in events:
        if isinstance(event, ReadingsArrived | ReadingsVoided):
            _for_readings(needs, state, event, policy, now)
            continue
        needs.may_page = needs.results = True
        if isinstance(event, ProgrammesChanged):
            for kind, _direction in state.watches:
                start = min(_clock_starts(state, kind), default=now) - LONGEST_SENSOR_DELAY
                needs.history[kind] = max(start, now - LONGEST_ALERTED)
        if isinstance(event, StatusChanged):
            needs.resolved_alerts = True
            if event.set_aside.reading_ids:
                needs.history |= dict.fromkeys(state.recent, now - LONGEST_ALERTED)
        if isinstance(event, TimePassed):
            needs.alert_ids |= {
                each.id
                for each in state.alerts
                if each.direction and each.follow_up_at and each.follow_up_at <= now
            }
        if isinstance(event, ResultArrived):
            needs.messages_since = min([now - ONE_SITTING, *(each.received_at for each in event.restates)])
    return needs


def _for_readings(
    needs: Needs, state: PatientState, event: ReadingsArrived | ReadingsVoided, policy: Policy, now: datetime
) -> None:
    for kind in to_judge_again(event):
        needs.may_page, needs.history[kind] = True, now - LONGEST_ALERTED - REPEATS_WITHIN
        needs.in_full.add(kind)
        needs.resolved_alerts = True
    if isinstance(event, ReadingsVoided):
        return
    for kind, readings in by_kind(event.readings).items():
        if kind not in needs.history and (since := replay_from(state, readings, policy, now)):
            needs.may_page, needs.resolved_alerts, needs.history[kind] = True, True, since
        if policy.programmes:
            _for_programme(needs, state, kind, readings, policy, now)
        for reading in readings:
            if find_breaches(reading, policy.limits) and raises_alert(reading, now):
                needs.may_page = True
                needs.resolved_alerts |= reading.source != Source.MANUAL
                if reading.source != Source.CGM:
                    needs.repeats.add(kind)


def _for_programme(
    needs: Needs, state: PatientState, kind: Kind, readings: Sequence[Reading], policy: Policy, now: datetime
) -> None:
    for rules in policy.rules_for(kind).values():
        if _clock_starts(state, kind) or any(rules.passed_by(reading, policy.limits) for reading in readings):
            needs.may_page = True
        for rule in rules.means:
            needs.may_page, needs.history[kind] = True, min(needs.history.get(kind, now), now - rule.mean_of)


def _clock_starts(state: PatientState, kind: Kind) -> list[datetime]:
    return [
        clock.since
        for key, watch in state.watches.items()
        if key[0] == kind
        for clock in watch.clocks.values()
    ]


def to_judge_again(event: ReadingsArrived | ReadingsVoided) -> set[Kind]:
    """The vitals of which a stored reading has gone or changed."""
    changed = [*event.reweighed, *(event.readings if isinstance(event, ReadingsVoided) else ())]
    return {reading.kind for reading in changed}


def replay_from(
    state: PatientState, readings: Sequence[Reading], policy: Policy, now: datetime
) -> datetime | None:
    """Where one vital's readings must be followed again from, if these arrive out of order and it matters."""
    kind = readings[0].kind
    newest = state.newest(kind)
    if newest is None or readings[0].position > newest.position:
        return None
    tracks = state.courses[kind].tracks.values() if kind in state.courses else ()
    # From before its episodes began, or the stream that they are part of would not be seen as one.
    starts = [max(each.episode.first[0], now - LONGEST_PAGED) - STREAM_LENGTH - STREAM_GAP for each in tracks]
    starts += [max(since, now - LONGEST_ALERTED) for since in _clock_starts(state, kind)]
    for reading in readings:
        is_out_of_order = reading.position < newest.position and raises_alert(reading, now)
        if is_out_of_order and (starts or policy.rules_for(kind) or find_breaches(reading, policy.limits)):
            longest_run = LONGEST_SENSOR_DELAY if reading.kind == Kind.GLUCOSE else timedelta(0)
            return min([reading.observed_at - longest_run - LONGEST_SENSOR_GAP, *starts])
    return None


def by_kind(readings: Iterable[Reading]) -> dict[Kind, list[Reading]]:
    """Each vital's readings, oldest first."""
    found = defaultdict(list)
    for reading in sorted(readings, key=BY_POSITION):
        found[reading.measurement.kind].append(reading)
    return found
