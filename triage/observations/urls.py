from django.urls import path
from rest_framework.routers import SimpleRouter

from triage.observations import api, views

router = SimpleRouter()
router.register("api/v1/observations", api.ObservationViewSet, "api-observation")

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/record/", views.choose_vital, name="choose-vital"),
    path("patients/<int:patient_id>/record/<slug:kind>/", views.record_reading, name="record-reading"),
    path("patients/<int:patient_id>/readings/<int:reading_id>/", views.reading, name="reading"),
    path(
        "patients/<int:patient_id>/readings/<int:reading_id>/void/", views.void_reading, name="void-reading"
    ),
]
