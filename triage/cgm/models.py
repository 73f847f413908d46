from django.db import models

from vitara.people.models import Patient


class FlagCheck(models.Model):
    """When a patient's sensor flags were last worked out, and from what."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="flag_check")
    checked_at = models.DateTimeField()
    # When the newest reading that the check saw had arrived.
    received_until = models.DateTimeField()
    wears_sensor = models.BooleanField()

    def __str__(self) -> str:
        return f"Sensor flags of patient {self.pk}"
