from django.urls import path

from triage.dashboard import patient_views, queue_views

urlpatterns = [
    path("triage/", queue_views.queue, name="queue"),
    path("patients/", queue_views.my_people, name="my-people"),
    path("patients/<int:patient_id>/", patient_views.patient_page, name="patient"),
    path("patients/<int:patient_id>/standing/", patient_views.standing, name="patient-standing"),
    path("patients/<int:patient_id>/readings/", patient_views.readings, name="patient-readings"),
    path("patients/<int:patient_id>/charts/", patient_views.chart_data, name="patient-charts"),
    path("patients/<int:patient_id>/review/", patient_views.review, name="review-patient"),
]
