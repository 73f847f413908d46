from django.urls import path

from triage.exports import api, views

urlpatterns = [
    path("api/v1/patients/<int:patient_id>/export/", api.ExportView.as_view(), name="api-export"),
    path("patients/<int:patient_id>/export/", views.export, name="export"),
]
