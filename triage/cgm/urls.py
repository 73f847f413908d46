from django.urls import path

from triage.cgm import api, views

urlpatterns = [
    path(
        "api/v1/patients/<int:patient_id>/cgm-summary/", api.CgmSummaryView.as_view(), name="api-cgm-summary"
    ),
    path("patients/<int:patient_id>/glucose/", views.report, name="glucose-report"),
    path("patients/<int:patient_id>/glucose/panel/", views.panel, name="glucose-panel"),
]
