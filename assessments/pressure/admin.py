from django.contrib import admin

from assessments.common.admin import AssessmentAdmin
from assessments.pressure.models import PressureMeasurement


@admin.register(PressureMeasurement)
class PressureMeasurementAdmin(AssessmentAdmin[PressureMeasurement]):
    list_filter = ["category"]
    list_select_related = ["patient", "assessed_by", "first", "second"]
