from triage.alerts.live import LiveAlert
from triage.alerts.models import Alert, AlertQuerySet, Status
from triage.escalations.selectors import latest_pages
from triage.limits.rules import Severity


def in_full() -> AlertQuerySet:
    """With everything that a page or the API shows of an alert."""
    alerts = Alert.objects.select_related("worst_reading", "latest_reading", "acknowledged_by")
    return alerts.prefetch_related("acknowledgements__user", "concerns", latest_pages())


def urgency(alert: Alert | LiveAlert) -> tuple[bool, int, float, int]:
    """Larger is more pressing: unanswered first, then critical, then the most recently raised."""
    return alert.status == Status.OPEN, Severity(alert.severity).rank, alert.raised_at.timestamp(), alert.pk
