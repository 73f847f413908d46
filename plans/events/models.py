from django.db import models
from django.utils.translation import gettext_lazy as _

from vitara.encryption.fields import EncryptedJSONField
from vitara.people.models import Patient


class OutgoingEvent(models.Model):
    """An event that the notification manager has not accepted yet. The row goes once it has."""

    name = models.CharField(_("name"), max_length=40)
    key = models.CharField(_("key"), max_length=20, db_index=True)
    payload = EncryptedJSONField(_("payload"))
    patient = models.ForeignKey(Patient, models.PROTECT, related_name="+", verbose_name=_("patient"))
    created_at = models.DateTimeField(_("created"))
    # None once it has been refused. A worker that takes the row moves it on by its lease.
    due_at = models.DateTimeField(_("next attempt"), null=True, db_index=True)
    attempt_count = models.PositiveIntegerField(_("attempts"), default=0)
    problem = models.CharField(_("problem"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("unsent event")
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.name} #{self.key}"
