from django.urls import path
from rest_framework.routers import SimpleRouter

from triage.imports import api, views

router = SimpleRouter()
router.register("api/v1/imports", api.ImportViewSet, "api-import")

ONE = "patients/<int:patient_id>/imports/<int:import_id>/"

urlpatterns = [
    *router.urls,
    path("patients/<int:patient_id>/imports/", views.imports, name="imports"),
    path("patients/<int:patient_id>/imports/panel/", views.panel, name="files-panel"),
    path(ONE, views.detail, name="import"),
    path(ONE + "progress/", views.progress, name="import-progress"),
    path(ONE + "answer/", views.answer, name="answer-import"),
    path(ONE + "confirm/", views.confirm, name="confirm-import"),
    path(ONE + "discard/", views.discard, name="discard-import"),
    path(ONE + "undo/", views.undo, name="undo-import"),
]
