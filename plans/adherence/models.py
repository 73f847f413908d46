from django.db import models
from django.utils.translation import gettext_lazy as _


class Run(models.Model):
    """One pass of the adherence job."""

    started_at = models.DateTimeField(_("started"), db_index=True)
    judged = models.PositiveIntegerField(_("plans judged"), default=0)
    failed = models.PositiveIntegerField(_("plans that failed"), default=0)

    class Meta:
        verbose_name = _("run")
        ordering = ["-started_at", "-id"]

    def __str__(self) -> str:
        return f"Run #{self.pk}"


class Chunk(models.Model):
    """Part of a run that is not done yet. A patient's plans are never split between two."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="chunks")
    patient_ids = models.JSONField()
    # A worker that takes the row moves this on by its lease.
    due_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Chunk #{self.pk}"
