from django.urls import path
from rest_framework.routers import SimpleRouter

from triage.alerts import api, views

router = SimpleRouter()
router.register("api/v1/alerts", api.AlertViewSet, "api-alert")

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/alerts/", views.panel, name="alerts-panel"),
    path(
        "patients/<int:patient_id>/alerts/<int:alert_id>/acknowledge/", views.acknowledge, name="acknowledge"
    ),
    path("patients/<int:patient_id>/alerts/<int:alert_id>/reopen/", views.reopen, name="reopen-alert"),
]
