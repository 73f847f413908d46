from django.urls import path

from triage.compliance import api, views

urlpatterns = [
    path("api/v1/non-compliance/", api.LapseViewSet.as_view({"get": "list"}), name="api-non-compliance"),
    path("non-compliance/", views.digest, name="compliance"),
]
