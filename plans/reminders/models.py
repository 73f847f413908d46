from django.db import models

from plans.prescribing.models import Plan
from vitara.people.models import User


class Reminder(models.Model):
    """One person's wish for a push at a plan's hours."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="reminders", db_index=False)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    # The hours up to here have been dealt with.
    checked_at = models.DateTimeField()
    due_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plan", "user"], name="one_reminder_per_person")]

    def __str__(self) -> str:
        return f"Reminder #{self.pk}"
