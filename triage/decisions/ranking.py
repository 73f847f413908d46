"""A patient's score and place in the queue."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from classification.kinds import Kind
from triage.decisions import scores
from triage.decisions.limits import Direction, Limits, Measure
from triage.decisions.policy import Policy
from triage.decisions.programmes import USUALLY_EXPECTED_EVERY
from triage.decisions.scores import Score, Workload
from triage.decisions.state import Alert, AlertStatus, PatientState
from vitara.people.statuses import PatientStatus

# When one of these is critical and low, minutes matter.
URGENT_WHEN_LOW = {Kind.GLUCOSE, Kind.SPO2, Kind.BLOOD_PRESSURE, Kind.PULSE}
# Deviations are compared in thousandths, up to this. LOW and HIGH are infinitely far out.
LARGEST_DEVIATION = 999


class OpenWork(NamedTuple):
    """What a patient's alerts and escalations add to their standing."""

    load: Workload = Workload()
    primary_alert_id: int | None = None
    is_taken: bool = False
    do_minutes_matter: bool = False
    last_alerted_at: datetime | None = None
    waiting_since: datetime | None = None


NOTHING_OPEN = OpenWork()


class Standing(NamedTuple):
    score: Score
    # Among equal scores, the larger goes first.
    precedence: int
    primary_alert_id: int | None
    unanswered_count: int
    last_alerted_at: datetime | None
    waiting_since: datetime
    missed_days: int
    # When the passing of time alone can next change any of this.
    rescore_at: datetime


def rank(state: PatientState, policy: Policy, now: datetime) -> Standing:
    heard_at = _silence_counts_from(state, policy, now)
    work = _open_work(state, policy.limits) if state.alerts or state.escalations else NOTHING_OPEN
    score = scores.score(work.load, state.recent, policy.limits, now, heard_at=heard_at)
    last_heard = score.last_reading_at or state.enrolled_at
    return Standing(
        score,
        precedence(work.is_taken, work.do_minutes_matter, score.driver.furthest_out),
        work.primary_alert_id,
        work.load.open_critical + work.load.open_warning,
        work.last_alerted_at,
        work.waiting_since or last_heard,
        scores.missed_days(heard_at or max(last_heard, state.status_since or last_heard), state.zone, now),
        scores.next_change(state.recent, state.zone, now, heard_at=heard_at),
    )


def _open_work(state: PatientState, limits: Limits) -> OpenWork:
    alerts, escalations = state.live_alerts, state.open_escalations
    unanswered = [alert for alert in alerts if alert.is_unanswered]
    critical = sum(alert.is_critical for alert in unanswered)
    has_stat = any(each.is_stat for each in escalations)
    if len(alerts) > 1:
        alerts.sort(key=lambda alert: _weight(alert, state, limits), reverse=True)
    primary = alerts[0] if alerts else None
    is_waiting = any(each.is_stat and each.is_pending for each in escalations)
    return OpenWork(
        Workload(critical, len(unanswered) - critical, len(alerts) - len(unanswered), has_stat),
        primary_alert_id=primary.id if primary else None,
        is_taken=not is_waiting and (_is_taken(primary, state) if primary else has_stat),
        do_minutes_matter=primary is not None and is_time_critical(primary),
        last_alerted_at=max((alert.raised_at for alert in unanswered), default=None),
        waiting_since=min((alert.raised_at for alert in unanswered or alerts), default=None),
    )


def _silence_counts_from(state: PatientState, policy: Policy, now: datetime) -> datetime | None:
    """None for the newest reading. Only an active patient can be silent, and only since they came back."""
    if state.status != PatientStatus.ACTIVE:
        return now
    if not (state.recent and (policy.programmes or state.status_since)):
        return None
    times = {kind: readings[-1].observed_at for kind, readings in state.recent.items()}
    newest, back_at = max(times.values()), state.status_since
    if not policy.programmes:
        return back_at if back_at and back_at > newest else None
    # A day before the first of the programmes' next readings is due.
    starts = []
    for programme in policy.programmes.values():
        heard = [times[kind] for kind in programme.kinds if kind in times] or [newest]
        last = max([*heard, back_at] if back_at else heard)
        starts.append(last + (programme.expected_every - USUALLY_EXPECTED_EVERY))
    return min(starts)


def precedence(is_taken: bool, do_minutes_matter: bool, deviation: Decimal) -> int:
    """Nobody has it, before taken; then minutes matter, before the rest; then the furthest out.

    It is one number so that the database can sort by it: 11002500 is untaken, urgent and 2.5 out.
    """
    thousandths = int(min(deviation, Decimal(LARGEST_DEVIATION)) * 1000) if deviation else 0
    return (not is_taken) * 10_000_000 + do_minutes_matter * 1_000_000 + thousandths


def is_time_critical(alert: Alert) -> bool:
    if not alert.is_critical:
        return False
    if (
        alert.worst is None or alert.kind == Kind.RESPIRATORY_RATE
    ):  # With no reading, it is an emergency result.
        return True
    is_diastolic_alone = alert.worst.limit is not None and alert.worst.measures[0] == Measure.DIASTOLIC
    return alert.direction == Direction.LOW and alert.kind in URGENT_WHEN_LOW and not is_diastolic_alone


def _weight(alert: Alert, state: PatientState, limits: Limits) -> tuple[bool, int, bool, float]:
    """As patients are ordered: by the floor that it gives, by precedence, then the longest waiting."""
    is_red = alert.is_critical and (
        alert.is_unanswered or any(each.is_stat for each in state.escalations_of(alert))
    )
    newest = state.newest(alert.kind) if alert.worst and not alert.back_in_range else None
    deviation = limits.uncapped_deviation(newest) if newest else scores.ZERO
    place = precedence(_is_taken(alert, state), is_time_critical(alert), deviation)
    return is_red, place, alert.is_unanswered, -alert.raised_at.timestamp()


def _is_taken(alert: Alert, state: PatientState) -> bool:
    if alert.status == AlertStatus.MONITORING:
        return True
    escalations = state.escalations_of(alert)
    return bool(escalations) and not any(each.is_pending for each in escalations)
