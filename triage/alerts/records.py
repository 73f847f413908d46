"""Alerts and what they count, between their tables and the plain values that decisions use."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, QuerySet, Window
from django.db.models.functions import RowNumber

from classification.kinds import Quantity, Unit
from triage.alerts import models
from triage.decisions.breaches import Breach
from triage.decisions.episodes import Episode
from triage.decisions.limits import Direction, Measure, Severity, quantities
from triage.decisions.policy import REPEATS_WITHIN, URGENT_AT_BREACH
from triage.decisions.readings import Reading, Source
from triage.decisions.state import (
    Alert,
    Answer,
    AnswerKind,
    Closure,
    CountedBreach,
    CountedResult,
    Result,
    Topic,
)
from triage.observations import selectors as readings
from triage.observations.models import READING_COLUMNS, reading_from
from triage.observations.packing import pack_episode, unpack_episode
from vitara.db import insert, unsaved, upsert_values
from vitara.queries import InIds, compiled_once

# The fields that have one name and one value in both forms.
PLAIN = [
    "id", "kind", "direction", "status", "breach_count", "summary", "back_in_range", "paged_severity",
    "paged_at", "critical_at", "last_reason", "created_at", "raised_at", "acknowledged_at", "follow_up_at",
    "closed_at", "closure", "version_id", "closes_itself",
]  # fmt: skip
LIMIT = ["limit_measure", "limit_value", "limit_unit"]
OTHER = ["patient_id", "severity", "worst_severity", "acknowledged_by_id", "known", "extremes", "answer"]
COLUMNS = [
    *PLAIN,
    *OTHER,
    *LIMIT,
    *(f"{reading}__{name}" for reading in ("worst_reading", "latest_reading") for name in READING_COLUMNS),
]
BREACH_COLUMNS = [
    "id", "alert__patient_id", "alert_id", "reason", "answers_before", "alert__direction", "severity",
    "measures", *LIMIT, *(f"observation__{name}" for name in READING_COLUMNS),
]  # fmt: skip
# An earlier release kept an alert's worst numbers but not its episode, so no reading continues this one.
LONG_AGO = (datetime.fromtimestamp(0, UTC), 0)


def live(patient_ids: Collection[int]) -> dict[int, list[Alert]]:
    return _by_patient(_live_rows(patient_ids))


@compiled_once
def _live_rows(patient_ids: Collection[int]) -> QuerySet[models.Alert, Any]:
    return (
        models.Alert.objects.live()
        .filter(InIds("patient_id", patient_ids))
        .order_by("id")
        .values_list(*COLUMNS)
    )


def resolved_since(patient_ids: Collection[int], since: datetime) -> dict[int, list[Alert]]:
    return _by_patient(_resolved_rows(patient_ids, since))


@compiled_once
def _resolved_rows(patient_ids: Collection[int], since: datetime) -> QuerySet[models.Alert, Any]:
    rows = models.Alert.objects.filter(
        InIds("patient_id", patient_ids), closure=Closure.RESOLVED, closed_at__gt=since
    )
    return rows.order_by("id").values_list(*COLUMNS)


def _by_patient(rows: Iterable[Sequence[Any]]) -> dict[int, list[Alert]]:
    found = defaultdict(list)
    for row in rows:
        alert = dict(zip(PLAIN, row, strict=False))
        patient_id, severity, worst_severity, by, known, extremes, answer, *rest = row[len(PLAIN) :]
        limit, worst, latest = rest[:3], rest[3 : -len(READING_COLUMNS)], rest[-len(READING_COLUMNS) :]
        if worst[0]:
            alert["worst"] = _breach(reading_from(worst), alert["direction"], worst_severity, "", *limit)
            alert["latest"] = alert["worst"].reading if latest[0] == worst[0] else reading_from(latest)
        found[patient_id].append(
            Alert(
                **alert,
                severity=Severity(severity),
                acknowledged_by=by,
                known=_known(known, extremes),
                answer=answer and answer_from(answer),
            )
        )
    return found


def _known(packed: dict[str, Any] | None, extremes: dict[str, str]) -> Episode | None:
    if packed:
        return unpack_episode(packed | {"worst": extremes})
    worst = {Measure(name): Decimal(number) for name, number in extremes.items()}
    return Episode(LONG_AGO, LONG_AGO, Severity.WARNING, worst) if worst else None


def answer_from(packed: dict[str, Any]) -> Answer:
    times = {
        name: packed[name] and datetime.fromisoformat(packed[name]) for name in ("at", "monitoring_until")
    }
    episode = packed["episode"] and unpack_episode(packed["episode"])
    return Answer(**packed | times | {"act": AnswerKind(packed["act"]), "episode": episode})


def _breach(
    reading: Reading,
    direction: str,
    severity: str,
    measures: str,
    measure: str,
    value: Decimal | None,
    unit: str,
) -> Breach:
    names = measures.split() or ([measure] if measure else list(quantities(reading)))
    limit = None if value is None else Quantity(value, Unit(unit))
    return Breach(reading, Direction(direction), Severity(severity), tuple(map(Measure, names)), limit)


def breaches(
    *,
    windows: Collection[readings.Window],
    alert_ids: Collection[int],
    repeats: Collection[readings.Series],
    now: datetime,
) -> dict[int, list[CountedBreach]]:
    """The breaches that a decision needs, by patient id.

    They are those in `windows`, all those of `alert_ids`, and the newest in the last 24 hours of each series
    in `repeats`.
    """
    rows = [
        *_breaches_within(readings.as_rows(windows)),
        *_breaches_of(alert_ids),
        *_newest_breaches({patient_id for patient_id, _kind in repeats}, now - REPEATS_WITHIN),
    ]
    by_id = {row[0]: row for row in rows}
    found = defaultdict(list)
    for _id, patient_id, alert_id, reason, answers_before, *rest in sorted(by_id.values()):
        breach = _breach(reading_from(rest[6:]), *rest[:6])
        found[patient_id].append(CountedBreach(alert_id, breach, reason, answers_before))
    return found


@compiled_once
def _breaches_within(windows: Collection[tuple[Any, ...]]) -> QuerySet[models.AlertBreach, Any]:
    rows = models.AlertBreach.objects.filter(observation__in=readings.within_rows(windows).standing())
    return rows.order_by().values_list(*BREACH_COLUMNS)


@compiled_once
def _breaches_of(alert_ids: Collection[int]) -> QuerySet[models.AlertBreach, Any]:
    return (
        models.AlertBreach.objects.filter(InIds("alert_id", alert_ids))
        .order_by()
        .values_list(*BREACH_COLUMNS)
    )


@compiled_once
def _newest_breaches(patient_ids: Collection[int], since: datetime) -> QuerySet[models.AlertBreach, Any]:
    """Of each vital, and not a sensor's."""
    rows = models.AlertBreach.objects.filter(
        InIds("alert__patient_id", patient_ids),
        Q(alert__closed_at=None) | Q(alert__closed_at__gt=since),
        observation__observed_at__gt=since,
        observation__voided_at=None,
    ).exclude(observation__source=Source.CGM)
    place = Window(RowNumber(), ["alert__patient_id", "alert__kind"], F("observation_id").desc())
    # A pressure can be counted twice, as high and as low.
    newest = rows.annotate(place=place).filter(place__lte=2 * URGENT_AT_BREACH)
    return newest.order_by().values_list(*BREACH_COLUMNS)


def results(alert_ids: Collection[int]) -> dict[int, list[CountedResult]]:
    """The results that these alerts count, by patient id."""
    if not alert_ids:
        return {}
    found = defaultdict(list)
    rows = models.Concern.objects.filter(alert_id__in=alert_ids)
    for row in rows.annotate(patient_id=F("alert__patient_id"), topic=F("alert__kind")):
        result = Result(
            Topic(row.topic), Severity(row.severity), row.source, row.summary, row.observed_at, row.path
        )
        found[row.patient_id].append(CountedResult(row.alert_id, result, row.reason, row.answers_before))
    return found


def save(changed: Sequence[tuple[int, Alert]]) -> list[int]:
    """Takes alerts with their patients' ids, and returns the ids that they are stored under."""
    # First, so that one that has closed makes way for the next of its vital.
    upsert_values(models.Alert, [_values(patient_id, alert) for patient_id, alert in changed if alert.id > 0])
    new = {
        place: unsaved(models.Alert, **_values(patient_id, alert) | {"id": None})
        for place, (patient_id, alert) in enumerate(changed)
        if alert.id < 0
    }
    insert(list(new.values()))
    return [new[place].pk if place in new else alert.id for place, (_patient_id, alert) in enumerate(changed)]


def _values(patient_id: int, alert: Alert) -> dict[str, Any]:
    known, answer = pack_episode(alert.known) if alert.known else {}, alert.answer
    return {
        **{name: getattr(alert, name) for name in PLAIN},
        **limit_columns(alert.worst),
        "patient_id": patient_id,
        "severity": alert.severity,
        "worst_severity": alert.worst.severity if alert.worst else alert.severity,
        "worst_reading_id": alert.worst and alert.worst.reading.id,
        "latest_reading_id": alert.latest and alert.latest.id,
        "acknowledged_by_id": alert.acknowledged_by,
        "extremes": known.pop("worst", {}),
        "known": known or None,
        "answer": answer
        and {
            **asdict(answer),
            "at": answer.at.isoformat(),
            "monitoring_until": answer.monitoring_until and answer.monitoring_until.isoformat(),
            "episode": answer.episode and pack_episode(answer.episode),
        },
    }


def limit_columns(breach: Breach | None) -> Mapping[str, Any]:
    if breach is None or breach.limit is None:
        return {"limit_measure": "", "limit_value": None, "limit_unit": ""}
    return {
        "limit_measure": breach.measures[0],
        "limit_value": breach.limit.value,
        "limit_unit": breach.limit.unit,
    }


def count(rows: Sequence[tuple[int, CountedBreach | CountedResult]]) -> None:
    """Store breaches and results as part of their alerts. Each comes with its alert's stored id."""
    new_breaches, new_results = [], []
    for alert_id, row in rows:
        shared = {
            "alert_id": alert_id,
            "severity": row.severity,
            "reason": row.reason,
            "answers_before": row.answers_before,
        }
        if isinstance(row, CountedBreach):
            own = {"observation_id": row.breach.reading.id, "measures": " ".join(row.breach.measures)}
            new_breaches.append(unsaved(models.AlertBreach, **shared, **own, **limit_columns(row.breach)))
        else:
            own = {name: getattr(row.result, name) for name in ("source", "summary", "path", "observed_at")}
            new_results.append(models.Concern(**shared, **own))
    insert(new_breaches)
    insert(new_results)


def uncount(rows: Iterable[CountedBreach | CountedResult]) -> None:
    reading_ids, sources = defaultdict(list), defaultdict(list)
    for row in rows:
        if isinstance(row, CountedBreach):
            reading_ids[row.alert_id].append(row.breach.reading.id)
        else:
            sources[row.alert_id].append(row.result.source)
    for alert_id, ids in reading_ids.items():
        models.AlertBreach.objects.filter(InIds("observation_id", ids), alert_id=alert_id).delete()
    for alert_id, names in sources.items():
        models.Concern.objects.filter(alert_id=alert_id, source__in=names).delete()
