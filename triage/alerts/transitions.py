"""How one alert changes. These set fields and nothing else; callers save and audit."""

from datetime import datetime
from decimal import Decimal

from triage.alerts import rules
from triage.alerts.models import Alert, AlertBreach, Closure, Status
from triage.alerts.rules import Breach
from triage.limits.rules import Direction, Severity
from triage.observations.models import Observation
from triage.observations.rules import Reading, Source


class Episode:
    """An alert while breaches are being added to it."""

    def __init__(self, alert: Alert) -> None:
        self.alert = alert
        self.direction = Direction(alert.direction)
        self.before = alert.state if alert.pk else None
        self.extremes = {measure: Decimal(text) for measure, text in alert.extremes.items()}
        self.worst: Reading | None = None
        self.latest: Reading | None = None
        if alert.worst_reading and alert.latest_reading:
            self.worst, self.latest = alert.worst_reading.reading, alert.latest_reading.reading
        self.new_breaches: list[AlertBreach] = []
        self.pages = False
        # Of the new breaches, the readings that are neither late nor from a sensor.
        self.live_breach_ids: set[int] = set()

    def join(self, breach: Breach, *, pages: bool, now: datetime) -> None:
        alert = self.alert
        if self.worst and alert.status != Status.OPEN:
            worst_severity = Severity(alert.worst_severity)
            # Someone is already on an escalated alert, so only a higher severity is news to them.
            if breach.severity.rank > worst_severity.rank or (
                alert.status == Status.MONITORING
                and rules.is_worse(breach, worst_severity=worst_severity, extremes=self.extremes)
            ):
                reopen(alert, now=now)
        if breach.severity.rank > Severity(alert.severity).rank:
            alert.severity, alert.raised_at = breach.severity, now
        already_paged = Severity(alert.paged_severity).rank if alert.paged_severity else 0
        if pages and alert.status == Status.OPEN and breach.severity.rank > already_paged:
            alert.paged_severity, self.pages = breach.severity, True

        if pages and breach.reading.source != Source.CGM:
            self.live_breach_ids.add(breach.reading.id)

        row = AlertBreach(alert=alert, observation_id=breach.reading.id, severity=breach.severity)
        if breach.limit:
            row.limit_measure = breach.measures[0]
            row.limit_value, row.limit_unit = breach.limit.value, breach.limit.unit
        self.new_breaches.append(row)
        self._count(row, breach.reading)

    def recount(self, remaining: list[AlertBreach]) -> None:
        """Start again from the breaches that still stand. The alert's severity never falls."""
        self.alert.breach_count, self.extremes, self.worst, self.latest = 0, {}, None, None
        for row in remaining:
            observation: Observation = row.observation
            self._count(row, observation.reading)
        if self.alert.paged_severity == Severity.CRITICAL:
            # So that a real critical reading pages after a mistyped one.
            self.alert.paged_severity = self.alert.worst_severity

    def _count(self, row: AlertBreach, reading: Reading) -> None:
        alert = self.alert
        alert.breach_count += 1
        for measure, number in rules.badness(reading, self.direction).items():
            self.extremes[measure] = max(number, self.extremes.get(measure, number))
        alert.extremes = {str(measure): str(number) for measure, number in self.extremes.items()}
        if self.latest is None or reading.position > self.latest.position:
            self.latest, alert.latest_reading_id = reading, reading.id
        if self.worst is None or self._rank(row.severity, reading) > self._rank(
            alert.worst_severity, self.worst
        ):
            self.worst, alert.worst_reading_id, alert.worst_severity = reading, reading.id, row.severity
            alert.limit_measure, alert.limit_value = row.limit_measure, row.limit_value
            alert.limit_unit = row.limit_unit

    def _rank(self, severity: str, reading: Reading) -> tuple[int, list[Decimal]]:
        return Severity(severity).rank, list(rules.badness(reading, self.direction).values())


def reopen(alert: Alert, *, now: datetime) -> None:
    alert.status, alert.raised_at, alert.paged_severity = Status.OPEN, now, ""
    alert.acknowledged_at = alert.acknowledged_by = alert.follow_up_at = None


def close(alert: Alert, closure: Closure, *, now: datetime) -> None:
    alert.status, alert.closure, alert.closed_at, alert.follow_up_at = Status.CLOSED, closure, now, None
