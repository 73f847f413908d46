"""What is known about one patient, as plain values.

A new alert or escalation has a negative id until stored.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from enum import StrEnum
from functools import cache
from typing import TypeVar

from django.db.models import TextChoices
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from classification.kinds import Kind
from triage.decisions.breaches import Breach
from triage.decisions.clocks import Watch, Watches
from triage.decisions.episodes import Course, Episode
from triage.decisions.home_alerts import HomeAlert
from triage.decisions.limits import Direction, Severity
from triage.decisions.messages import Message
from triage.decisions.readings import Reading
from triage.decisions.team import Reach
from vitara.notifications.urgency import Urgency
from vitara.people.statuses import PatientStatus

KINDS = {kind.value: kind for kind in Kind}
KEPT_PER_KIND = 3  # As many as the risk score's trend looks at.


class AlertStatus(TextChoices):
    OPEN = "open", _("Open")
    MONITORING = "monitoring", _("Monitoring")
    ESCALATED = "escalated", _("Escalated")
    CLOSED = "closed", _("Closed")


class AlertOutcome(TextChoices):
    RESOLVED = "resolved", _("Resolved")
    MONITORING = "monitoring", _("Monitoring")
    ESCALATED = "escalated", _("Escalated")


class Closure(TextChoices):
    RESOLVED = "resolved", _("Resolved")
    BACK_IN_RANGE = "back_in_range", _("Back in range when monitoring ended")
    RECOVERED = "recovered", _("Recovered at home, with no page")
    WITHDRAWN = "withdrawn", _("Withdrawn: its reading no longer stands")
    DIED = "died", _("Closed when the patient's death was recorded")
    SETTLED = "settled", _("What it waited for was done or called off")


class Topic(TextChoices):
    """What an alert is about when it comes from results, and not from one vital's readings."""

    GLUCOSE_CHECK = "glucose_check", _("Glucose check")
    COVID = "covid", _("COVID-19 severity")
    NEWS2 = "news2", _("NEWS2 score")
    PLAN = "plan", _("Plan threshold")
    HOME_HELP = "home_help", _("Home needs help")
    REQUEST = "request", _("Request overdue")
    UNREAD_REPLY = "unread_reply", _("Unread message from home")


# These say only that something is awaited. Their results are withdrawn when the wait ends.
WAITING_TOPICS = frozenset({Topic.REQUEST, Topic.UNREAD_REPLY})


class EscalationStatus(TextChoices):
    PENDING = "pending", _("Pending")
    ACKNOWLEDGED = "acknowledged", _("Acknowledged")
    IN_PROGRESS = "in_progress", _("In progress")
    RESOLVED = "resolved", _("Resolved")
    CANCELLED = "cancelled", _("Cancelled")


TAKEN_STATUSES = [EscalationStatus.ACKNOWLEDGED, EscalationStatus.IN_PROGRESS]
OPEN_STATUSES = [EscalationStatus.PENDING, *TAKEN_STATUSES]


def can_move(status: str, to: EscalationStatus) -> bool:
    """Only forwards, and steps can be skipped."""
    return status in OPEN_STATUSES and EscalationStatus.values.index(to) > EscalationStatus.values.index(
        status
    )


def alert_title(kind: str, direction: str) -> str:
    return _title(kind, direction, get_language())


@cache
def _title(kind: str, direction: str, language: str) -> str:
    if kind in Topic.values:
        return str(Topic(kind).label)
    if kind == Kind.WEIGHT:
        return gettext("Weight gain") if direction == Direction.HIGH else gettext("Weight loss")
    pattern = gettext("%(vital)s high") if direction == Direction.HIGH else gettext("%(vital)s low")
    return pattern % {"vital": Kind(kind).label}


class AnswerKind(StrEnum):
    """What a person did about an alert, on the alert itself or on its escalation."""

    TOOK = "took"
    ESCALATED = "escalated"
    MONITORED = "monitored"
    RESOLVED = "resolved"
    # Cancelled its escalation, or undid monitoring.
    LET_GO = "let_go"


@dataclass(frozen=True, slots=True)
class Answer:
    """The last thing that a person did about an alert."""

    number: int
    act: AnswerKind
    by: int
    at: datetime
    # What they could see. None for an alert about results.
    episode: Episode | None
    monitoring_until: datetime | None = None
    # Something newer has called for an answer of its own. Voiding that lets this one stand again.
    is_overtaken: bool = False
    # It no longer counts at all, as when its author has left.
    has_lapsed: bool = False

    @property
    def stands(self) -> bool:
        return not (self.is_overtaken or self.has_lapsed)


@dataclass(kw_only=True)
class Alert:
    """What a person answers: one for each vital and direction, or for each topic."""

    id: int
    kind: str
    direction: str = ""
    severity: Severity
    status: str = AlertStatus.OPEN
    breach_count: int = 0
    worst: Breach | None = None
    latest: Reading | None = None
    summary: str = ""
    back_in_range: bool = False

    # The episode as it stood when it last paged or was answered.
    known: Episode | None = None
    answer: Answer | None = None
    paged_severity: str = ""
    paged_at: datetime | None = None
    # When it last had critical news. An answer from a page that was drawn before then is refused.
    critical_at: datetime | None = None
    last_reason: str = ""
    # The programme's version that raised it. While only home has had it, it closes when they recover.
    version_id: int | None = None
    closes_itself: bool = False

    created_at: datetime
    raised_at: datetime
    acknowledged_at: datetime | None = None
    acknowledged_by: int | None = None
    follow_up_at: datetime | None = None
    closed_at: datetime | None = None
    closure: str = ""

    @property
    def title(self) -> str:
        return alert_title(self.kind, self.direction)

    @property
    def is_critical(self) -> bool:
        return self.severity == Severity.CRITICAL

    @property
    def is_crisis(self) -> bool:
        """Critical, unless it has paged as a warning and late data alone made it worse."""
        return self.is_critical and self.paged_severity != Severity.WARNING

    @property
    def is_unanswered(self) -> bool:
        return self.status == AlertStatus.OPEN

    @property
    def answer_count(self) -> int:
        return self.answer.number if self.answer else 0

    def reopen(self, now: datetime) -> None:
        if not self.is_unanswered:
            self.status, self.raised_at = AlertStatus.OPEN, now
            self.acknowledged_at = self.acknowledged_by = None
        self.follow_up_at = None
        self.overtake_answer()

    def raise_severity(self, severity: Severity, now: datetime) -> None:
        """It reopens even for late data, so that the queue shows it. Late data never cancels a timer."""
        if severity.rank > self.severity.rank:
            timer = self.follow_up_at
            self.reopen(now)
            self.severity, self.raised_at, self.follow_up_at = severity, now, timer

    def close(self, closure: Closure, now: datetime) -> None:
        self.status, self.closure, self.closed_at, self.follow_up_at = AlertStatus.CLOSED, closure, now, None

    def overtake_answer(self) -> None:
        if self.answer:
            self.answer = replace(self.answer, is_overtaken=True)

    def lapse_answer(self) -> None:
        if self.answer:
            self.answer = replace(self.answer, has_lapsed=True)


@dataclass(kw_only=True)
class Escalation:
    """A call for help that someone must answer by a deadline."""

    id: int
    priority: Urgency
    reason: str
    status: str = EscalationStatus.PENDING
    alert_ids: frozenset[int] = frozenset()
    triggering_alert_id: int | None = None
    # None when it is automatic.
    escalated_by: int | None = None
    # Made by hand with no reason given but its alert, so it falls if that alert's readings are voided.
    rests_on_alert: bool = False
    # None for the administrators.
    escalated_to: int | None = None

    reach: int = Reach.RECIPIENT
    due_at: datetime
    missed_deadlines: int = 0
    repeats_at_last_step: int = 0
    told: frozenset[int] = frozenset()
    sent_at: datetime | None = None
    # While pending, when news that came too soon after a page goes out.
    # Once taken, when its holder is chased.
    wake_at: datetime | None = None

    acknowledged_at: datetime | None = None
    acknowledged_by: int | None = None
    # Who last took it. They are remembered while it is pending again for news, in case that news is voided.
    taken_by: int | None = None
    taken_at: datetime | None = None
    reminded_at: datetime | None = None

    resolved_at: datetime | None = None
    resolved_by: int | None = None
    resolution_note: str = ""
    created_at: datetime
    billing_record_id: int | None = None

    @property
    def is_automatic(self) -> bool:
        return self.escalated_by is None

    @property
    def is_stat(self) -> bool:
        return self.priority == Urgency.STAT

    @property
    def is_pending(self) -> bool:
        return self.status == EscalationStatus.PENDING

    @property
    def is_taken(self) -> bool:
        return self.status in TAKEN_STATUSES


@dataclass(frozen=True, slots=True)
class CountedBreach:
    """One reading's part in an alert, so that voiding can be undone exactly."""

    alert_id: int
    breach: Breach
    reason: str
    # How many answers the alert had had when this joined it.
    answers_before: int

    @property
    def severity(self) -> Severity:
        return self.breach.severity


@dataclass(frozen=True, slots=True)
class Result:
    """A score, a glucose check or a plan's threshold that gives concern."""

    topic: Topic
    severity: Severity
    # The record that it comes from, such as "news2:12".
    source: str
    summary: str
    observed_at: datetime
    path: str = ""


@dataclass(frozen=True, slots=True)
class CountedResult:
    alert_id: int
    result: Result
    reason: str
    answers_before: int

    @property
    def severity(self) -> Severity:
        return self.result.severity


@dataclass(frozen=True, slots=True)
class PastRecords:
    """Older records, which a decision reads but does not hand back. `needs.py` says how much it must have."""

    readings: Mapping[Kind, Sequence[Reading]] = field(default_factory=dict)
    breaches: Sequence[CountedBreach] = ()
    results: Sequence[CountedResult] = ()
    messages: Sequence[Message] = ()


NO_PAST = PastRecords()
Record = TypeVar("Record", Alert, Escalation, HomeAlert)


def _copies(records: list[Record]) -> list[Record]:
    """As `copy.copy` of each, which takes many times as long."""
    twins = []
    for record in records:
        twins.append(twin := object.__new__(type(record)))
        twin.__dict__ = record.__dict__.copy()
    return twins


@dataclass(slots=True, kw_only=True)
class PatientState:
    zone: tzinfo = UTC
    enrolled_at: datetime
    status: PatientStatus = PatientStatus.ACTIVE
    # None if it has never changed.
    status_since: datetime | None = None
    # After a death, whether a later reading has made its one escalation.
    has_asked_about_device: bool = False
    risk_score: int = 0
    # Each vital's last three standing readings, oldest first.
    recent: dict[Kind, list[Reading]] = field(default_factory=dict)
    courses: dict[Kind, Course] = field(default_factory=dict)
    # Those that are not closed, and any that were closed in the last minutes.
    alerts: list[Alert] = field(default_factory=list)
    escalations: list[Escalation] = field(default_factory=list)
    watches: Watches = field(default_factory=dict)
    home_alerts: list[HomeAlert] = field(default_factory=list)
    past: PastRecords = NO_PAST

    def copy(self) -> "PatientState":
        """Its readings and courses are shared, so replace those instead of changing them."""
        return PatientState(
            zone=self.zone,
            enrolled_at=self.enrolled_at,
            status=self.status,
            status_since=self.status_since,
            has_asked_about_device=self.has_asked_about_device,
            risk_score=self.risk_score,
            recent=dict(self.recent),
            courses=dict(self.courses),
            alerts=_copies(self.alerts),
            escalations=_copies(self.escalations),
            watches={key: watch.copy() for key, watch in self.watches.items()} if self.watches else {},
            home_alerts=_copies(self.home_alerts),
            past=self.past,
        )

    @property
    def is_at_rest(self) -> bool:
        """Nothing is open or under way. Until an event comes, only the patient's standing can change."""
        return not (self.alerts or self.escalations or self.courses or self.watches or self.home_alerts)

    @property
    def has_died(self) -> bool:
        return self.status == PatientStatus.DIED

    @property
    def live_alerts(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.status != AlertStatus.CLOSED]

    @property
    def open_escalations(self) -> list[Escalation]:
        return [each for each in self.escalations if each.status in OPEN_STATUSES]

    @property
    def automatic_escalation(self) -> Escalation | None:
        return next((each for each in self.open_escalations if each.is_automatic), None)

    @property
    def next_deadline(self) -> datetime | None:
        """When time passing will next do something other than change the score."""
        moments = [alert.follow_up_at for alert in self.alerts] + [
            each.wake_at for each in self.watches.values()
        ]
        for escalation in self.open_escalations:
            moments += [escalation.wake_at, escalation.due_at if escalation.is_pending else None]
        return min(filter(None, moments), default=None)

    def live_alert(self, kind: str, direction: str = "") -> Alert | None:
        for alert in self.alerts:
            if alert.kind == kind and alert.direction == direction and alert.status != AlertStatus.CLOSED:
                return alert
        return None

    @property
    def open_home_alerts(self) -> list[HomeAlert]:
        return [told for told in self.home_alerts if told.ended_at is None]

    def home_alert(self, kind: str, direction: str) -> HomeAlert | None:
        for told in self.home_alerts:
            if told.ended_at is None and told.kind == kind and told.direction == direction:
                return told
        return None

    def watch_of(self, alert: Alert) -> Watch | None:
        return self.watches.get((KINDS[alert.kind], Direction(alert.direction))) if alert.direction else None

    def alerts_of(self, escalation: Escalation) -> list[Alert]:
        return [alert for alert in self.live_alerts if alert.id in escalation.alert_ids]

    def escalations_of(self, alert: Alert) -> list[Escalation]:
        return [each for each in self.open_escalations if alert.id in each.alert_ids]

    def newest(self, kind: str) -> Reading | None:
        readings = self.recent.get(KINDS[kind])
        return readings[-1] if readings else None
