from django.urls import path

from triage.limits import api, views

vital_config = api.VitalConfigViewSet.as_view({"get": "retrieve", "patch": "partial_update"})

urlpatterns = [
    path("api/v1/patients/<int:pk>/vital-config/", vital_config, name="api-vital-config"),
    path("patients/<int:patient_id>/limits/", views.edit_limits, name="edit-limits"),
]
