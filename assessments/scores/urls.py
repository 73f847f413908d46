from django.urls import include, path

from assessments.covid.models import CovidAssessment
from assessments.news2.models import News2Assessment
from assessments.pressure.models import PressureMeasurement
from assessments.scores import views, withdrawal_views

urlpatterns = [
    path("", include("assessments.covid.urls")),
    path("", include("assessments.news2.urls")),
    path("", include("assessments.pressure.urls")),
    path("patients/<int:patient_id>/scores/", views.history, name="scores"),
    path("patients/<int:patient_id>/scores/panel/", views.panel, name="scores-panel"),
    path("patients/<int:patient_id>/scores/start/", views.home_panel, name="scores-start"),
    *(
        path(
            f"patients/<int:patient_id>/{model._meta.app_label}/<int:pk>/withdraw/",
            withdrawal_views.withdraw,
            {"model": model},
            name=f"{model._meta.app_label}-withdraw",
        )
        for model in (CovidAssessment, News2Assessment, PressureMeasurement)
    ),
]
