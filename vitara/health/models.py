from django.db import models
from django.utils.translation import gettext_lazy as _


class Process(models.TextChoices):
    WORKER = "worker", _("the worker")
    BEAT = "beat", _("the scheduler")
    BULK = "bulk", _("the bulk worker")


class Heartbeat(models.Model):
    """When a background process last showed that it works."""

    process = models.CharField(max_length=10, choices=Process.choices, primary_key=True)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.process
