from django.urls import path
from rest_framework.routers import SimpleRouter

from triage.billing import api, views

router = SimpleRouter()
router.register("api/v1/billing/entries", api.EntryViewSet, "api-billing-entry")
router.register("api/v1/billing/report", api.ReportViewSet, "api-billing-report")

urlpatterns = [
    *router.urls,
    path("billing/", views.report, name="billing"),
    path("patients/<int:patient_id>/billing/", views.panel, name="billing-panel"),
    path("patients/<int:patient_id>/billing/log/", views.log_time, name="log-time"),
    path("patients/<int:patient_id>/billing/<int:entry_id>/void/", views.void_entry, name="void-time"),
]
