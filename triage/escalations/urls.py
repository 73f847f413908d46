from django.urls import path
from rest_framework.routers import SimpleRouter

from triage.escalations import api, views

router = SimpleRouter()
router.register("api/v1/escalations", api.EscalationViewSet, "api-escalation")

urlpatterns = [
    *router.urls,
    path("escalations/", views.inbox, name="escalations"),
    path("patients/<int:patient_id>/escalate/", views.escalate, name="escalate"),
    path("patients/<int:patient_id>/escalations/", views.panel, name="escalations-panel"),
    path(
        "patients/<int:patient_id>/escalations/<int:escalation_id>/", views.advance, name="advance-escalation"
    ),
]
