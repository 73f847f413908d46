from django.urls import include, path

from assessments.scores import views

urlpatterns = [
    path("", include("assessments.covid.urls")),
    path("", include("assessments.news2.urls")),
    path("", include("assessments.pressure.urls")),
    path("patients/<int:patient_id>/scores/", views.history, name="scores"),
    path("patients/<int:patient_id>/scores/panel/", views.panel, name="scores-panel"),
    path("patients/<int:patient_id>/scores/start/", views.home_panel, name="scores-start"),
]
