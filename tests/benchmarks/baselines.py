"""What a plain Django project would do, on the same tables, indexes and kept connections."""

from django.db import transaction
from django.utils import timezone
from rest_framework import routers, serializers, viewsets

from plans.adherence import job
from plans.adherence.rules import History, milliseconds
from plans.prescribing.models import Plan
from triage.limits.selectors import limits_for
from triage.observations.models import Observation
from triage.risk import rules
from triage.risk.models import PatientTriageSummary
from vitara import urls
from vitara.people.roles import STAFF


def score(patient, limits):
    """Two counts, the latest reading, the last three of its vital, and one write."""
    unanswered = patient.alerts.filter(acknowledged_at__isnull=True)
    points = min(20 * unanswered.filter(severity="critical").count(), 40)
    points += min(10 * unanswered.filter(severity="warning").count(), 20)
    if latest := patient.observations.order_by("-observed_at").first():
        last_three = patient.observations.filter(kind=latest.kind).order_by("-observed_at")[:3]
        points += int(20 * limits.deviation(latest.reading))
        points += rules.TREND_POINTS[rules.trend([limits.deviation(row.reading) for row in last_three][::-1])]
    points += rules.silence_points((timezone.now() - latest.received_at).days if latest else 30)
    PatientTriageSummary.objects.filter(patient=patient).update(
        base_score=min(points, 100), updated_at=timezone.now()
    )


def adherence(count):
    """The same rules as the real job's, with each plan's detections loaded and its verdict saved in turn."""
    now = timezone.now()
    for plan in Plan.objects.select_related("patient")[:count]:
        detections = list(plan.detections.only("plan", "observed_at", "is_compliant").order_by("observed_at"))
        history = History(
            [milliseconds(row.observed_at) for row in detections],
            [milliseconds(row.observed_at) for row in detections if row.is_compliant is False],
        )
        job.judge(plan, history, now=now).save()


class PlainSerializer(serializers.ModelSerializer):
    class Meta:
        model = Observation
        fields = ["id", "patient", "kind", "value", "unit", "observed_at"]
        validators = []


class PlainViewSet(viewsets.ModelViewSet):
    write_roles = STAFF
    queryset = Observation.objects.all()
    serializer_class = PlainSerializer
    limits = None

    @transaction.atomic
    def perform_create(self, serializer):
        row = serializer.save(source="device", received_at=timezone.now())
        PlainViewSet.limits = self.limits or limits_for([0])[0]
        score(row.patient, self.limits)


router = routers.SimpleRouter()
router.register("baseline/observations", PlainViewSet)
urlpatterns = [*router.urls, *urls.urlpatterns]
