from collections import Counter
from typing import Any

from django.db.models import Count, Max, Q, QuerySet
from django.utils import timezone

from triage.risk import rules
from triage.risk.models import LevelChange, PatientTriageSummary
from triage.risk.rules import Level
from triage.risk.services import TREND_SPAN
from vitara.people.models import Patient, User

# A discharged patient's dangerous reading must still reach someone.
IN_QUEUE = Q(patient__is_active=True) | Q(score_floor__gt=0)


def in_full() -> QuerySet[PatientTriageSummary]:
    """With everything that a row of the queue shows."""
    return PatientTriageSummary.objects.select_related(
        "patient__assigned_clinician", "primary_alert__worst_reading"
    )


def queue(user: User) -> QuerySet[PatientTriageSummary]:
    return in_full().filter(IN_QUEUE, patient__in=Patient.objects.visible_to(user))


def stats(user: User) -> dict[str, Any]:
    """How many of this user's patients are at each level, and how that has moved in 24 hours."""
    summaries = queue(user).order_by()
    groups = list(summaries.values_list("risk_level").annotate(count=Count("*"), updated=Max("updated_at")))
    counts = Counter({level: count for level, count, _updated in groups})

    moves = LevelChange.objects.filter(at__gt=timezone.now() - TREND_SPAN, patient__in=summaries.values("pk"))
    change: Counter[str] = Counter()
    for left, entered, count in moves.values_list("left", "entered").annotate(count=Count("*")):
        change[entered] += count
        change[left] -= count

    cards = {
        level: {
            "count": counts[level],
            "trend": rules.count_trend(counts[level], counts[level] - change[level]),
            "change": change[level],
        }
        for level in Level.values
    }
    last_calculated = max((updated for _level, _count, updated in groups), default=None)
    return {**cards, "total_patients": counts.total(), "last_calculated": last_calculated}
