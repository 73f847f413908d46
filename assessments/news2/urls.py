from django.urls import path
from rest_framework.routers import SimpleRouter

from assessments.news2 import api, views

router = SimpleRouter()
router.register("api/v1/news2-assessments", api.News2AssessmentViewSet, "api-news2-assessment")

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/news2/", views.assess, name="news2-assess"),
    path("patients/<int:patient_id>/news2/<int:pk>/", views.result, name="news2-result"),
]
