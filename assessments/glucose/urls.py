from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from assessments.glucose import api, guided_api, views
from vitara.web.camel_api import OptionalSlashRouter

camel = OptionalSlashRouter()
camel.register("api/assessment", api.AssessmentViewSet, "api-assessment")
camel.register("api/export/assessment-report", api.ReportViewSet, "api-assessment-report")
router = SimpleRouter()
router.register("api/v1/glucose-checks", guided_api.CheckViewSet, "api-glucose-check")
router.register("api/v1/terms", api.TermViewSet, "api-term")

pages = [
    re_path(r"^assessment/?$", views.history, name="history"),
    re_path(r"^assessment/reading/?$", views.reading, name="reading"),
    path("assessment/<int:assessment_id>/", views.open_assessment, name="open"),
    path("assessment/<int:assessment_id>/delete/", views.delete, name="delete"),
    path("patients/<int:patient_id>/glucose-checks/", views.patient_panel, name="patient-panel"),
    path("patients/<int:patient_id>/glucose-checks/now/", views.home_panel, name="home-panel"),
]

urlpatterns = [*camel.urls, *router.urls, path("", include((pages, "glucose")))]
