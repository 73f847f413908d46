from django.db import models


class DigestRun(models.Model):
    """Marks a day's digests as sent, so that a restart or a second beat repeats none."""

    day = models.DateField(primary_key=True)

    def __str__(self) -> str:
        return self.day.isoformat()
