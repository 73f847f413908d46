from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from triage.alerts.models import Alert
from triage.billing.models import BillingRecord
from triage.escalations.rules import OPEN_STATUSES, Reach, Status
from vitara.encryption.fields import EncryptedTextField
from vitara.notifications.models import Event, Urgency
from vitara.people.models import Patient, User

IS_OPEN = Q(status__in=OPEN_STATUSES)


class EscalationQuerySet(models.QuerySet["EscalationEvent"]):
    def open(self) -> "EscalationQuerySet":
        return self.filter(IS_OPEN)


class EscalationEvent(models.Model):
    """A hand-over that someone must answer by a deadline."""

    patient = models.ForeignKey(
        Patient, models.PROTECT, related_name="escalations", verbose_name=_("patient")
    )
    priority = models.CharField(_("priority"), max_length=10, choices=Urgency.choices)
    reason = EncryptedTextField(_("reason"))
    status = models.CharField(_("status"), max_length=20, choices=Status.choices, default=Status.PENDING)
    triggering_alert = models.ForeignKey(Alert, models.PROTECT, null=True, related_name="+")
    alerts = models.ManyToManyField(Alert, related_name="escalations")

    escalated_by = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        related_name="escalations_created",
        help_text=_("Empty when automatic."),
    )
    escalated_to = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        related_name="escalations_received",
        help_text=_("Empty for the administrators."),
    )
    reach = models.PositiveSmallIntegerField(
        _("has gone as far as"), choices=Reach.choices, default=Reach.RECIPIENT
    )
    due_at = models.DateTimeField(_("answer by"))
    missed_deadlines = models.PositiveIntegerField(_("missed deadlines"), default=0)

    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    resolution_note = EncryptedTextField(blank=True)
    resolved_at = models.DateTimeField(null=True)
    resolved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    billable = models.BooleanField(default=True)
    billing_record = models.OneToOneField(BillingRecord, models.PROTECT, related_name="escalation")
    created_at = models.DateTimeField(_("created"))

    objects = EscalationQuerySet.as_manager()

    class Meta:
        verbose_name = _("escalation")
        ordering = ["-created_at", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["patient"], condition=IS_OPEN & Q(escalated_by=None), name="one_automatic_escalation"
            )
        ]
        indexes = [
            models.Index(fields=["due_at"], condition=Q(status=Status.PENDING), name="due_escalations")
        ]

    def __str__(self) -> str:
        return f"{self.get_priority_display()} #{self.pk}"

    @property
    def is_automatic(self) -> bool:
        return self.escalated_by_id is None

    @property
    def is_open(self) -> bool:
        return self.status in OPEN_STATUSES


class Page(models.Model):
    """Ties a message to what it was about, so that staff can see who was told."""

    event = models.OneToOneField(Event, models.CASCADE, related_name="+")
    escalation = models.ForeignKey(EscalationEvent, models.PROTECT, null=True, related_name="pages")
    alerts = models.ManyToManyField(Alert, related_name="pages")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Page #{self.pk}"


class Deadline(models.Model):
    """How long an escalation can go unanswered before it is sent again, one step wider."""

    priority = models.CharField(_("priority"), max_length=10, choices=Urgency.choices, primary_key=True)
    minutes = models.PositiveSmallIntegerField(
        _("minutes to acknowledge"), validators=[MinValueValidator(1), MaxValueValidator(7 * 24 * 60)]
    )

    class Meta:
        verbose_name = _("deadline")
        ordering = ["minutes"]

    def __str__(self) -> str:
        return self.get_priority_display()
