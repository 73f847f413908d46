from django.urls import path
from rest_framework.routers import SimpleRouter

from assessments.pressure import api, views

router = SimpleRouter()
router.register("api/v1/pressure-measurements", api.PressureMeasurementViewSet, "api-pressure-measurement")

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/pressure/", views.rest, name="pressure-rest"),
    path("patients/<int:patient_id>/pressure/first/", views.first, name="pressure-first"),
    path("patients/<int:patient_id>/pressure/<int:pk>/", views.result, name="pressure-result"),
    path("patients/<int:patient_id>/pressure/<int:pk>/second/", views.second, name="pressure-second"),
]
