from decimal import Decimal
from functools import lru_cache

from django.db import models
from django.db.models import Q, Value
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from classification.kinds import OFF_SCALE, Kind, Measurement, Unit
from classification.rules import Classification
from triage.observations.rules import Reading, Source
from vitara.encryption.fields import EncryptedTextField
from vitara.people.models import Patient, User

NO_NUMBER = Value(-1, output_field=models.DecimalField())
_classification = lru_cache(maxsize=1024)(Classification)


@lru_cache(maxsize=20_000)
def _measurement(kind: str, value: Decimal, unit: str, diastolic: Decimal | None) -> Measurement:
    return Measurement(Kind(kind), value, Unit(unit), diastolic)


class ObservationQuerySet(models.QuerySet["Observation"]):
    def standing(self) -> "ObservationQuerySet":
        return self.filter(voided_at=None)


class Observation(models.Model):
    """One reading of one vital. Only `services.record_readings` makes these."""

    patient = models.ForeignKey(
        Patient, models.PROTECT, related_name="observations", db_index=False, verbose_name=_("patient")
    )
    kind = models.CharField(_("vital"), max_length=20, choices=Kind.choices)
    observed_at = models.DateTimeField(_("taken"))
    value = models.DecimalField(_("value or systolic"), max_digits=9, decimal_places=4, null=True)
    diastolic = models.DecimalField(_("diastolic"), max_digits=9, decimal_places=4, null=True)
    off_scale = models.CharField(_("off the scale"), max_length=4, blank=True)
    unit = models.CharField(_("unit"), max_length=6, choices=Unit.choices)
    daily_gain = models.DecimalField(_("gain (lb a day)"), max_digits=9, decimal_places=4, null=True)

    label = models.CharField(_("class"), max_length=100, blank=True)
    category = models.CharField(_("category"), max_length=20, blank=True)
    severity = models.PositiveSmallIntegerField(_("severity"), null=True)
    from_global = models.BooleanField(_("classed by the global set"), default=False)

    source = models.CharField(_("source"), max_length=10, choices=Source.choices)
    client_id = models.CharField(_("client id"), max_length=100, blank=True)
    received_at = models.DateTimeField(_("received"))
    recorded_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("recorded by")
    )

    voided_at = models.DateTimeField(_("voided"), null=True)
    voided_by = models.ForeignKey(
        User, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("voided by")
    )
    void_reason = EncryptedTextField(_("reason for voiding"), blank=True)

    objects = ObservationQuerySet.as_manager()

    class Meta:
        verbose_name = _("reading")
        ordering = ["-observed_at", "-id"]
        indexes = [models.Index(fields=["patient", "observed_at"], name="readings_by_time")]
        constraints = [
            # Its first three columns also serve every look into one vital's history.
            models.UniqueConstraint(
                "patient",
                "kind",
                "observed_at",
                Coalesce("value", NO_NUMBER),
                Coalesce("diastolic", NO_NUMBER),
                "off_scale",
                "unit",
                name="observation_once",
            ),
            models.UniqueConstraint(
                fields=["patient", "client_id"], condition=~Q(client_id=""), name="observation_client_id_once"
            ),
            models.CheckConstraint(
                condition=Q(value__isnull=False, off_scale="")
                | Q(value__isnull=True, off_scale__in=["LOW", "HIGH"]),
                name="observation_is_number_or_word",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} #{self.pk}"

    @property
    def measurement(self) -> Measurement:
        value = OFF_SCALE[self.off_scale] if self.value is None else self.value
        return _measurement(self.kind, value, self.unit, self.diastolic)

    @property
    def classification(self) -> Classification | None:
        if self.severity is None:
            return None
        return _classification(self.label, self.category, self.severity, self.from_global)

    @property
    def reading(self) -> Reading:
        return Reading(
            self.pk, self.observed_at, self.measurement, self.source, self.classification, self.daily_gain
        )

    def can_be_voided_by(self, user: User) -> bool:
        """Carers can take back their own slips, but not a device's reading or another person's."""
        return user.uses_triage or self.recorded_by_id == user.pk


class RecentReadings(models.Model):
    """Each vital's last few readings, kept at hand so that scoring never scans history. See `recent.py`."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="recent_readings")
    by_kind = models.JSONField(default=dict)
    last_received_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Recent readings of patient {self.pk}"
