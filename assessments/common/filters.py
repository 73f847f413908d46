import django_filters

from vitara.web.filters import EndFilter, IdFilter, StartFilter


class AssessmentFilter(django_filters.FilterSet):
    patient_id = IdFilter()
    start = StartFilter("assessed_at")
    end = EndFilter("assessed_at")
