from functools import cache
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from classification.kinds import Kind, Quantity, Unit
from triage.limits.rules import Direction, Measure, Severity
from triage.observations.models import Observation
from vitara.encryption.fields import EncryptedTextField
from vitara.people.models import Patient, User


class Status(models.TextChoices):
    OPEN = "open", _("Open")
    MONITORING = "monitoring", _("Monitoring")
    ESCALATED = "escalated", _("Escalated")
    CLOSED = "closed", _("Closed")


class Outcome(models.TextChoices):
    RESOLVED = "resolved", _("Resolved")
    MONITORING = "monitoring", _("Monitoring")
    ESCALATED = "escalated", _("Escalated")


class Closure(models.TextChoices):
    RESOLVED = "resolved", _("Resolved")
    BACK_IN_RANGE = "back_in_range", _("Back in range when monitoring ended")
    WITHDRAWN = "withdrawn", _("Withdrawn: its reading no longer stands")


class Topic(models.TextChoices):
    """What an alert is about when that is not one vital. See `concerns.py`."""

    GLUCOSE_CHECK = "glucose_check", _("Glucose check")
    COVID = "covid", _("COVID-19 severity")
    NEWS2 = "news2", _("NEWS2 score")
    PLAN = "plan", _("Plan threshold")


ALERT_KINDS = [*Kind.choices, *Topic.choices]
LIVE = ~Q(status=Status.CLOSED)


class AlertQuerySet(models.QuerySet["Alert"]):
    def live(self) -> "AlertQuerySet":
        return self.filter(LIVE)


class Threshold(models.Model):
    """The limit that a reading passed, as it stood then. Empty when the reading's class was the cause."""

    limit_measure = models.CharField(_("measure"), max_length=20, choices=Measure.choices, blank=True)
    limit_value = models.DecimalField(_("limit"), max_digits=5, decimal_places=1, null=True)
    limit_unit = models.CharField(_("unit"), max_length=6, choices=Unit.choices, blank=True)

    class Meta:
        abstract = True

    @property
    def limit(self) -> Quantity | None:
        return None if self.limit_value is None else Quantity(self.limit_value, Unit(self.limit_unit))


class Alert(Threshold):
    """One episode of one vital being too low or too high, with its worst reading's threshold.

    An alert about a `Topic` has concerns and a summary instead of a direction and readings.
    """

    patient = models.ForeignKey(Patient, models.PROTECT, related_name="alerts", verbose_name=_("patient"))
    kind = models.CharField(_("about"), max_length=20, choices=ALERT_KINDS)
    direction = models.CharField(_("direction"), max_length=4, choices=Direction.choices, blank=True)
    severity = models.CharField(_("severity"), max_length=8, choices=Severity.choices)
    status = models.CharField(_("status"), max_length=10, choices=Status.choices, default=Status.OPEN)

    breach_count = models.PositiveIntegerField(_("breaches"), default=0)
    worst_reading = models.ForeignKey(
        Observation, models.PROTECT, null=True, related_name="+", db_index=False
    )
    latest_reading = models.ForeignKey(
        Observation, models.PROTECT, null=True, related_name="+", db_index=False
    )
    summary = EncryptedTextField(_("summary"), blank=True)
    # Below `severity` only once the reading that set it has been voided.
    worst_severity = models.CharField(max_length=8, choices=Severity.choices)
    # For each measure, the worst `rules.badness` so far.
    extremes = models.JSONField(default=dict)
    back_in_range = models.BooleanField(_("back in range"), default=False)
    # The highest severity that has called for a page. Empty for late data.
    paged_severity = models.CharField(max_length=8, choices=Severity.choices, blank=True)

    created_at = models.DateTimeField(_("created"))
    raised_at = models.DateTimeField(
        _("last raised"), help_text=_("When it opened, reopened or turned critical.")
    )
    acknowledged_at = models.DateTimeField(_("acknowledged"), null=True)
    acknowledged_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("acknowledged by")
    )
    follow_up_at = models.DateTimeField(_("quiet until"), null=True)
    closed_at = models.DateTimeField(_("closed"), null=True)
    closure = models.CharField(_("how it closed"), max_length=15, choices=Closure.choices, blank=True)

    objects = AlertQuerySet.as_manager()

    class Meta:
        verbose_name = _("alert")
        ordering = ["-created_at", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["patient", "kind", "direction"], condition=LIVE, name="one_alert_per_episode"
            ),
            models.CheckConstraint(
                condition=~Q(status=Status.MONITORING) | Q(follow_up_at__isnull=False),
                name="monitoring_has_an_end",
            ),
        ]
        indexes = [
            models.Index(
                fields=["follow_up_at"], condition=Q(status=Status.MONITORING), name="due_follow_ups"
            )
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def title(self) -> str:
        return _title(self.kind, self.direction, get_language())

    @property
    def state(self) -> dict[str, Any]:
        """What the audit log keeps of it."""
        fields = ["kind", "direction", "severity", "status", "follow_up_at", "closure"]
        if self.kind in Topic.values:
            fields.append("breach_count")
        return {name: getattr(self, name) for name in fields}


@cache
def _title(kind: str, direction: str, language: str) -> str:
    if kind in Topic.values:
        return str(Topic(kind).label)
    if kind == Kind.WEIGHT:
        return gettext("Weight gain") if direction == Direction.HIGH else gettext("Weight loss")
    pattern = gettext("%(vital)s high") if direction == Direction.HIGH else gettext("%(vital)s low")
    return pattern % {"vital": Kind(kind).label}


class AlertBreach(Threshold):
    """One reading's part in an alert, so that voiding it can be undone exactly."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="breaches")
    observation = models.ForeignKey(Observation, models.PROTECT, related_name="breaches", db_index=False)
    severity = models.CharField(max_length=8, choices=Severity.choices)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["observation", "alert"], name="breach_once")]

    def __str__(self) -> str:
        return f"Reading {self.observation_id} in alert {self.alert_id}"


class Concern(models.Model):
    """One result's part in an alert about a topic."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="concerns")
    # The record that gave rise to it, such as "news2:12".
    source = models.CharField(max_length=60, db_index=True)
    severity = models.CharField(max_length=8, choices=Severity.choices)
    summary = EncryptedTextField()
    path = models.CharField(max_length=200, blank=True)
    observed_at = models.DateTimeField()

    class Meta:
        ordering = ["observed_at", "id"]

    def __str__(self) -> str:
        return f"{self.source} in alert {self.alert_id}"


class Acknowledgement(models.Model):
    """A clinician's answer to an alert. An alert that reopens collects several."""

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="acknowledgements")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    outcome = models.CharField(max_length=10, choices=Outcome.choices)
    note = EncryptedTextField(blank=True)

    class Meta:
        ordering = ["at", "id"]

    def __str__(self) -> str:
        return f"{self.outcome} on alert {self.alert_id}"
