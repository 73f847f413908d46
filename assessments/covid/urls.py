from django.urls import path
from rest_framework.routers import SimpleRouter

from assessments.covid import api, views

router = SimpleRouter()
router.register("api/v1/covid-assessments", api.CovidAssessmentViewSet, "api-covid-assessment")

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/covid/", views.assess, name="covid-assess"),
    path("patients/<int:patient_id>/covid/<int:pk>/", views.result, name="covid-result"),
]
