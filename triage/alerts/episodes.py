"""Folding a batch of readings into alerts, with a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

from classification.kinds import Kind
from triage.alerts import rules, transitions
from triage.alerts.live import LiveAlert, live_by_patient
from triage.alerts.models import Alert, AlertBreach, Closure
from triage.alerts.rules import Breach
from triage.alerts.transitions import Episode
from triage.escalations import automatic
from triage.limits.rules import Direction, Limits
from triage.limits.selectors import sensor_delays
from triage.observations.recent import Recent
from triage.observations.rules import Reading, Source
from triage.observations.selectors import Series, Window, timelines
from vitara.audit.models import AuditEntry
from vitara.db import insert, upsert
from vitara.queries import Among

Episodes = dict[tuple[Series, Direction], Episode]


def update(
    arrivals: Mapping[Series, Sequence[Reading]],
    recent: Mapping[int, Recent],
    limits: Mapping[int, Limits],
    *,
    now: datetime,
    voided: Collection[int] = (),
) -> Mapping[int, Sequence[LiveAlert]]:
    """Bring alerts in line with new, reweighed and voided readings. Hold the patients' locks.

    Returns those patients' live alerts.
    """
    patient_ids = {patient_id for patient_id, _kind in arrivals}
    live = live_by_patient(patient_ids)
    episodes = _live_episodes(live, arrivals.keys())
    breaches = {
        series: [
            breach
            for reading in readings
            if rules.raises_alert(reading, now)
            for breach in rules.find_breaches(reading, limits[series[0]])
        ]
        for series, readings in arrivals.items()
    }
    if not episodes and not any(breaches.values()):
        return live
    _take_back([*voided, *_weights_back_in_range(arrivals, limits)], episodes)
    lasting = _lasting_sensor_breaches(breaches, limits, now)
    counted = _already_counted(breaches, lasting)

    for series, found in breaches.items():
        if not found:
            continue
        patient_id, kind = series
        newest = recent[patient_id].newest(kind)
        candidates = {(breach.reading.id, breach.direction): breach for breach in [*found, *lasting[series]]}
        has_lasted = {breach.reading.id for breach in lasting[series]}
        for key, breach in sorted(candidates.items(), key=lambda item: item[1].reading.position):
            episode = episodes.get((series, breach.direction))
            if key in counted or (
                breach.must_persist and not episode and breach.reading.id not in has_lasted
            ):
                continue
            if episode is None:
                episode = episodes[series, breach.direction] = _begin(series, breach, now)
            is_newest = newest is not None and newest.observed_at == breach.reading.observed_at
            episode.join(breach, pages=rules.pages(breach.reading, is_newest=is_newest, now=now), now=now)

    for ((patient_id, kind), _direction), episode in episodes.items():
        newest = recent[patient_id].newest(kind)
        episode.alert.back_in_range = _shows_recovery(newest, episode, limits[patient_id])
        if episode.alert.breach_count == 0:
            transitions.close(episode.alert, Closure.WITHDRAWN, now=now)
    _save(list(episodes.values()))
    automatic.follow_readings(list(episodes.values()), now=now)
    return live_by_patient(patient_ids)


def _live_episodes(live: Mapping[int, Sequence[LiveAlert]], touched: Collection[Series]) -> Episodes:
    ids = [
        alert.pk
        for patient_id, alerts in live.items()
        for alert in alerts
        if (patient_id, alert.kind) in touched
    ]
    if not ids:
        return {}
    alerts = (
        Alert.objects.filter(Among("pk", ids)).select_related("worst_reading", "latest_reading").order_by()
    )
    return {
        ((alert.patient_id, Kind(alert.kind)), Direction(alert.direction)): Episode(alert) for alert in alerts
    }


def _begin(series: Series, breach: Breach, now: datetime) -> Episode:
    patient_id, kind = series
    return Episode(
        Alert(
            patient_id=patient_id,
            kind=kind,
            direction=breach.direction,
            severity=breach.severity,
            created_at=now,
            raised_at=now,
        )
    )


def _shows_recovery(newest: Reading | None, episode: Episode, limits: Limits) -> bool:
    if newest is None or episode.latest is None or newest.position <= episode.latest.position:
        return False
    return not rules.find_breaches(newest, limits)


def _weights_back_in_range(
    arrivals: Mapping[Series, Sequence[Reading]], limits: Mapping[int, Limits]
) -> list[int]:
    """A weight stops being a gain when the weight that it was compared with changes."""
    return [
        weight.id
        for (patient_id, kind), readings in arrivals.items()
        if kind == Kind.WEIGHT
        for weight in readings
        if not rules.find_breaches(weight, limits[patient_id])
    ]


def _take_back(reading_ids: Collection[int], episodes: Episodes) -> None:
    if not reading_ids:
        return
    by_alert = {episode.alert.pk: episode for episode in episodes.values()}
    struck = AlertBreach.objects.filter(alert_id__in=by_alert, observation_id__in=reading_ids)
    remaining: dict[int, list[AlertBreach]] = {pk: [] for pk in struck.values_list("alert_id", flat=True)}
    if not remaining:
        return
    struck.delete()
    for row in AlertBreach.objects.filter(alert_id__in=remaining).select_related("observation"):
        remaining[row.alert_id].append(row)
    for alert_id, rows in remaining.items():
        by_alert[alert_id].recount(rows)


def _lasting_sensor_breaches(
    breaches: Mapping[Series, Sequence[Breach]], limits: Mapping[int, Limits], now: datetime
) -> dict[Series, list[Breach]]:
    """From the first new breach on, those that have lasted. A late reading can complete a stored run."""
    lasting: dict[Series, list[Breach]] = defaultdict(list)
    moments = {
        series: times
        for series, found in breaches.items()
        if (times := [breach.reading.observed_at for breach in found if breach.must_persist])
    }
    if not moments:
        return lasting
    delays = sensor_delays()
    reach = max(delays.values()) + rules.LONGEST_SENSOR_GAP
    windows = [Window(*series, min(times) - reach, max(times) + reach) for series, times in moments.items()]
    for series, readings in timelines(windows).items():
        from_sensor = [reading for reading in readings if reading.source == Source.CGM]
        first_new = min(moments[series])
        lasting[series] = [
            breach
            for breach in rules.sustained(from_sensor, limits[series[0]], delays)
            if breach.reading.observed_at >= first_new and rules.raises_alert(breach.reading, now)
        ]
    return lasting


def _already_counted(*groups: Mapping[Series, Sequence[Breach]]) -> set[tuple[int, str]]:
    """Only weights and sensor readings are ever looked at a second time."""
    revisited = {
        breach.reading.id
        for group in groups
        for found in group.values()
        for breach in found
        if breach.reading.kind == Kind.WEIGHT or breach.reading.source == Source.CGM
    }
    if not revisited:
        return set()
    rows = AlertBreach.objects.filter(Among("observation_id", revisited))
    return set(rows.values_list("observation_id", "alert__direction"))


def _save(episodes: Sequence[Episode]) -> None:
    alerts = [episode.alert for episode in episodes]
    stored, new = [alert for alert in alerts if alert.pk], [alert for alert in alerts if not alert.pk]
    upsert(stored)
    insert(new)
    breaches = [row for episode in episodes for row in episode.new_breaches]
    for row in breaches:
        row.alert = row.alert  # Which has its id only now.
    insert(breaches)
    insert(
        [
            AuditEntry(
                action="alert.updated" if episode.before else "alert.created",
                patient_id=episode.alert.patient_id,
                target_id=str(episode.alert.pk),
                before=episode.before,
                after=episode.alert.state,
            )
            for episode in episodes
            if episode.before != episode.alert.state
        ]
    )
