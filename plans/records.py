"""What stored plans and detections have in common."""

from typing import Any, Self, TypeVar

from django.db import models
from django.utils.translation import gettext_lazy as _

from plans.documents import Document, State, write_moment
from vitara.people.models import Patient

M = TypeVar("M", bound=models.Model)


class RecordQuerySet(models.QuerySet[M]):
    def standing(self) -> Self:
        return self.filter(state=State.PUBLIC)

    def visible_to(self, user: Any) -> Self:
        return self.filter(patient__in=Patient.objects.visible_to(user))


class Record(models.Model):
    """Deleting one only changes its state, as it is part of the clinical record."""

    patient = models.ForeignKey(Patient, models.PROTECT, related_name="%(class)ss", verbose_name=_("patient"))
    # As the client named them, so that it gets back the ids that it knows.
    patient_reference = models.CharField(max_length=200)
    doctor_reference = models.CharField(max_length=200, blank=True)
    state = models.CharField(_("state"), max_length=7, choices=State.choices, default=State.PUBLIC)
    # The same for both halves of a double tap.
    form_key = models.CharField(max_length=64, blank=True, editable=False)
    created_at = models.DateTimeField(_("created"), editable=False)
    updated_at = models.DateTimeField(_("updated"), editable=False)

    class Meta:
        abstract = True

    @property
    def bookkeeping(self) -> Document:
        return {
            "_id": str(self.pk),
            "__STATE__": self.state,
            "createdAt": write_moment(self.created_at),
            "updatedAt": write_moment(self.updated_at),
        }
